// A server left on UTC says nothing of where the plant is, so a new plant is offered the zone of the admin's computer.

const list = document.querySelector("[data-offer-zone] [name=timezone]");
const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (list?.value.endsWith("UTC") && [...list.options].some((option) => option.value === own)) list.value = own;
