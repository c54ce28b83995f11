"use strict";

function enliven(map) {
  const svg = map.querySelector("svg"), tip = map.querySelector(".tip"), bar = map.querySelector(".scale");
  const { width, height } = svg.viewBox.baseVal, fingers = new Map();
  let x = 0, y = 0, zoom = 1;
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  function draw() {
    x = clamp(x, 0, width - width / zoom);
    y = clamp(y, 0, height - height / zoom);
    svg.setAttribute("viewBox", `${x} ${y} ${width / zoom} ${height / zoom}`);
    svg.style.setProperty("--size", 860 / Math.max(svg.clientWidth, 520) / zoom);
    svg.style.touchAction = zoom > 1 ? "none" : "pan-y";
    const acrossM = map.dataset.unitM * width / zoom, power = 10 ** Math.floor(Math.log10(acrossM / 5));
    const lengthM = power * [5, 2, 1].find(step => step * power <= acrossM / 4.999);
    bar.style.width = `${100 * lengthM / acrossM}%`;
    bar.textContent = lengthM >= 1000 ? `${lengthM / 1000} km` : `${+lengthM.toPrecision(1)} m`;
  }

  // Keeps the spot under the pointer where it is.
  function zoomBy(factor, at) {
    const box = svg.getBoundingClientRect(), next = clamp(zoom * factor, 1, 1000);
    x += (at ? (at.clientX - box.left) / box.width : 0.5) * width * (1 / zoom - 1 / next);
    y += (at ? (at.clientY - box.top) / box.height : 0.5) * height * (1 / zoom - 1 / next);
    zoom = next;
    draw();
  }

  function showTip(event) {
    const mark = event.target.closest("[data-tip]"), box = map.getBoundingClientRect();
    tip.hidden = !mark;
    if (!mark) return;
    tip.textContent = mark.dataset.tip;
    tip.style.left = `${clamp(event.clientX - box.left + 14, 0, box.width - tip.offsetWidth)}px`;
    tip.style.top = `${event.clientY - box.top + 14}px`;
  }

  svg.addEventListener("wheel", event => {
    if (zoom === 1 && event.deltaY > 0) return; // the page scrolls on
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.3 : 1 / 1.3, event);
  }, { passive: false });
  svg.addEventListener("pointerdown", event => { fingers.set(event.pointerId, event); showTip(event); });
  svg.addEventListener("pointermove", event => {
    const before = fingers.get(event.pointerId);
    if (!before) return showTip(event);
    fingers.set(event.pointerId, event);
    const other = [...fingers.values()].find(finger => finger !== event);
    const apart = one => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
    if (other) return zoomBy(apart(event) / apart(before), other);
    x -= (event.clientX - before.clientX) * width / zoom / svg.clientWidth;
    y -= (event.clientY - before.clientY) * width / zoom / svg.clientWidth;
    draw();
  });
  for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, event => fingers.delete(event.pointerId));
  svg.addEventListener("mouseleave", () => { tip.hidden = true; });
  for (const button of map.querySelectorAll("[data-zoom]")) button.addEventListener("click", () => zoomBy(+button.dataset.zoom));
  map.querySelector(".zoom").hidden = false;
  addEventListener("resize", draw);
  draw();
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0], sign = heading.ariaSort === "ascending" ? -1 : 1;
  const text = row => row.cells[heading.cellIndex].textContent;
  const digits = row => text(row).replace(/[,<>]/g, "").replace("−", "-");
  const figure = row => parseFloat(digits(row)) * ({ k: 1e3, M: 1e6, G: 1e9 }[text(row).match(/(.)bit/)?.[1]] ?? 1);
  const order = heading.classList.contains("text")
    ? (a, b) => sign * text(a).localeCompare(text(b), undefined, { numeric: true })
    : (a, b) => isNaN(figure(a)) - isNaN(figure(b)) || sign * (figure(a) - figure(b)) || 0;
  body.append(...[...body.rows].sort(order));
  for (const each of heading.parentNode.cells) each.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

document.querySelectorAll(".map").forEach(enliven);
for (const heading of document.querySelectorAll(".scroll thead th")) {
  heading.tabIndex = 0;
  heading.addEventListener("click", () => sortBy(heading));
  heading.addEventListener("keydown", event => event.key === "Enter" && sortBy(heading));
}
addEventListener("beforeprint", () => document.querySelectorAll("details.short").forEach(details => { details.open = true; }));
