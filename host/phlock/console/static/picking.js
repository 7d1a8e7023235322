// Fill in the retuning forms by pointing: a stretch of the trend, a point of the curve, a file.

const { stretch, point, upload } = document.forms;

function pick(range) {
  [stretch.start.value, stretch.end.value] = range.map((stamp) => stamp.slice(0, 19));
}

stretch?.addEventListener("zoomed", ({ target }) => {
  const { autorange, range } = target.layout.xaxis;
  pick(autorange ? ["", ""] : range);
});
stretch?.addEventListener("input", ({ target }) => target.name === "seconds" && pick(["", ""]));

// The value at a share of an axis, rounded to about a pixel.
function along({ range: [low, high] }, share) {
  const decimals = Math.max(0, Math.ceil(2.2 - Math.log10(high - low)));
  return (low + share * (high - low)).toFixed(decimals);
}

document.getElementById("curve")?.addEventListener("click", (event) => {
  const chart = event.currentTarget.querySelector(".chart");
  const { margin, xaxis, yaxis } = chart.layout;
  const box = chart.getBoundingClientRect();
  const across = (event.clientX - box.left - margin.l) / (box.width - margin.l - margin.r);
  const up = (box.bottom - margin.b - event.clientY) / (box.height - margin.t - margin.b);
  if (Math.min(across, up) < 0 || Math.max(across, up) > 1) return;
  point.x.value = along(xaxis, across);
  point.y.value = along(yaxis, up);
  point.requestSubmit();
});

if (upload) {
  const chooser = upload.querySelector("[type=file]");
  const checkSize = () => {
    const over = chooser.files[0]?.size > chooser.dataset.limit;
    chooser.setCustomValidity(over ? "This file is over the limit. Export a shorter period." : "");
  };
  chooser.addEventListener("change", checkSize);
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    chooser.files = event.dataTransfer.files;
    checkSize();
    upload.requestSubmit();
  });
}
