// Keep the page up to date. An element with data-live names a URL whose answer holds new versions
// of elements, by id. It is asked at the start, after each action, and besides:
//   on a form       when a field changes, with the fields as the query
//   data-every      that many milliseconds after each answer
// Status 202 means "ask again", and the element named by aria-controls is disabled meanwhile.
// While the one with the id "pulse" gets no answer, the whole page is marked as stale.

import { patch } from "./patch.js";

const DEBOUNCE = 60;
const RETRY = 2000;
const PATIENCE = 8000;
const SILENCE =
  "▲ The console does not answer, so nothing on this page is current. Devices may still be dosing.";
const failures = new Map();

export function elementsOf(html) {
  return [...new DOMParser().parseFromString(html, "text/html").body.children];
}

function report(source, problem) {
  if (problem) failures.set(source, problem);
  else failures.delete(source);
  const banner = document.getElementById("lost");
  const [first = ""] = failures.values();
  if (banner.textContent !== first) banner.textContent = first;
  banner.hidden = !first;
  if (source.id === "pulse") document.body.classList.toggle("lost", Boolean(problem));
}

async function update(source, signal) {
  const query = new URLSearchParams(source.matches("form") ? new FormData(source) : {});
  const response = await fetch(`${location.origin}${source.dataset.live}?${query}`, { signal });
  const text = await response.text();
  const elements = elementsOf(text);
  report(source, response.ok ? "" : (elements[0]?.textContent ?? text));
  if (response.headers.has("Location")) location.replace(response.headers.get("Location"));
  for (const fresh of elements) {
    const old = document.getElementById(fresh.id);
    if (old) patch(old, fresh);
  }
  document.dispatchEvent(new Event("updated"));
  return response.status;
}

function follow(source) {
  const { every } = source.dataset;
  const controlled = document.getElementById(source.getAttribute("aria-controls"));
  let timer, request;

  function askAfter(delay) {
    request?.abort();
    request = null;
    clearTimeout(timer);
    if (controlled) controlled.disabled = true;
    timer = setTimeout(ask, delay);
  }

  async function ask() {
    const own = (request = new AbortController());
    timer = setTimeout(() => own.abort(), PATIENCE);
    let status;
    try {
      status = await update(source, own.signal);
    } catch {
      if (own !== request) return; // a newer one has taken its place
      report(source, SILENCE);
    }
    if (controlled) controlled.disabled = status !== 200;
    if (status === 202) askAfter(0);
    else if (status !== 204 && (every || status !== 200)) askAfter(every ?? RETRY);
  }

  source.addEventListener("input", () => askAfter(DEBOUNCE));
  document.addEventListener("acted", () => askAfter(0));
  document.addEventListener("visibilitychange", () => every && askAfter(0));
  askAfter(0);
}

document.querySelectorAll("[data-live]").forEach(follow);
