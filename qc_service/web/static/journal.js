// The import's forms send themselves on any change, so the preview on the screen is always what would be imported.

import { clearErrors, showError } from "./forms.js";

document.addEventListener("change", ({ target }) => {
  const form = target.form;
  if (!form || !("sendsItself" in form.dataset)) return;
  if (target.files?.[0]?.size > Number(target.dataset.mostBytes)) {
    clearErrors(form);
    showError(form, { error: target.dataset.tooLarge, field: target.name });
  } else if (target.type === "file") {
    form.requestSubmit();
  } else {
    const main = document.querySelector("main");
    const notice = document.querySelector("#reading-again");
    main.before(notice); // or it would be dimmed and silenced with the rest
    [main.inert, notice.hidden] = [true, false];
    location.replace(`?${answers(form)}`);
  }
  // The same file may be chosen again, once it has been corrected.
  if (target.type === "file") target.value = "";
});

// What the service guessed is left out: sent back, it would count as a person's word, and silence a later question.
function answers(form) {
  const query = new URLSearchParams(new FormData(form));
  for (const box of form.querySelectorAll("[data-guessed]")) query.delete(box.name, box.dataset.guessed);
  return query;
}

document.addEventListener("submit", (event) => event.target.id === "choices" && event.preventDefault());
