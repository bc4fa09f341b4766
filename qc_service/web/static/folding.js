// What folds away: the menu's "More", and on a phone the filters.

const closeMenu = () => document.querySelector(".more")?.removeAttribute("open");

document.addEventListener("click", ({ target }) => {
  if (!target.closest(".more")) closeMenu();
  const button = target.closest(".unfold");
  button?.setAttribute("aria-expanded", button.getAttribute("aria-expanded") !== "true");
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && closeMenu());
