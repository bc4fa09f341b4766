// The last lot's order and standard are offered again only for its tube type. What a person has typed is left alone.

const { tube_type: tubeType, order, standard } = document.querySelector("form[data-uploads]").elements;
const lastType = tubeType.querySelector("[selected]")?.value;

for (const input of [order, standard]) {
  let typed = false;
  input.addEventListener("input", () => (typed = true));
  tubeType.addEventListener("change", () => {
    if (!typed) input.value = tubeType.value === lastType ? input.defaultValue : "";
  });
}
