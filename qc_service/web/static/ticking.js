// A box with data-ticks="NAME" ticks or clears every box of that name.
document.addEventListener("change", ({ target }) => {
  if (target.dataset.ticks) document.getElementsByName(target.dataset.ticks).forEach((box) => (box.checked = target.checked));
});
