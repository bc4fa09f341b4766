// A box with data-ticks="NAME" ticks or clears every box of that name.
document.addEventListener("change", ({ target }) => {
  if (target.dataset.ticks) document.getElementsByName(target.dataset.ticks).forEach((box) => (box.checked = target.checked));
});

// A button with data-for-lots="ADDRESS" opens that address for the ticked lots, or for all if none is ticked.
// The value of a lot's box begins with its id.
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.forLots) return;
  const boxes = [...document.getElementsByName("lots")];
  const ticked = boxes.filter((box) => box.checked);
  const ids = (ticked.length ? ticked : boxes).map((box) => parseInt(box.value));
  if (ids.length) location.assign(`${target.dataset.forLots}?lots=${ids}`);
});
