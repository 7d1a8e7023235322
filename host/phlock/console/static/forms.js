// Send a form without leaving the page, and show the reply.

import { elementsOf } from "./live.js";

const replies = document.getElementById("reply");
let latest;

function say(text, className) {
  const paragraph = Object.assign(document.createElement("p"), { textContent: text, className });
  replies.replaceChildren(paragraph);
}

// A file is sent as the whole body, with the other fields as the query.
function send(form) {
  const fields = new URLSearchParams(new FormData(form));
  const url = location.origin + form.getAttribute("action");
  const file = form.querySelector("[type=file]")?.files[0];
  if (!file) return fetch(url, { method: "POST", body: fields });
  fields.set("filename", file.name);
  return fetch(`${url}?${fields}`, { method: "POST", body: file });
}

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (event.target.method !== "post") return;
  latest = event;
  say("Waiting for the reply…", "waiting");
  try {
    const response = await send(event.target);
    if (response.headers.has("Location")) return location.assign(response.headers.get("Location"));
    const text = await response.text();
    if (event !== latest) return; // a slow reply must not pass for that of a later action
    const worded = response.headers.get("Content-Type")?.includes("html");
    if (worded) replies.replaceChildren(...elementsOf(text));
    else say(`▲ ${text}`, "refused");
  } catch {
    say("▲ The console does not answer. Do not count on this having been done.", "refused");
  }
  document.dispatchEvent(new Event("acted"));
});

replies.addEventListener("click", () => replies.replaceChildren());
addEventListener("keydown", ({ key }) => key === "Escape" && replies.replaceChildren());
addEventListener("pagehide", () => replies.replaceChildren());
