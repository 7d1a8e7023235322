// Draw each element that has a data-figure. A zoom lasts for as long as its data-view.

const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "autosize" };
const touch = matchMedia("(pointer: coarse)").matches;
const drawn = new WeakMap();
let pressed = false;

async function draw(chart) {
  const { figure, view } = chart.dataset;
  if (drawn.get(chart) === figure) return;
  const first = !drawn.has(chart);
  drawn.set(chart, figure);
  const { data, layout } = JSON.parse(figure);
  layout.uirevision = view || "kept";
  if (touch && !chart.closest("form")) layout.dragmode = false; // a swipe scrolls the page
  await Plotly.react(chart, data, layout, CONFIG);
  if (!first) return;
  chart.on("plotly_relayout", (changes) => {
    const zoomed = Object.keys(changes).some((key) => key.startsWith("xaxis"));
    if (zoomed) chart.dispatchEvent(new Event("zoomed", { bubbles: true }));
  });
}

function drawAll() {
  if (!pressed) document.querySelectorAll("[data-figure]").forEach(draw); // it would end a drag
}

addEventListener("pointerdown", () => (pressed = true), true);
for (const type of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(type, () => (pressed = false), true);
}
document.addEventListener("updated", drawAll);
drawAll();
