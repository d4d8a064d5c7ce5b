// Unpacks the figures that packing.py wrote, draws them, and wires the page's controls.
(() => {
  "use strict";

  const MISSING = -(2 ** 31);
  // A longer curve is drawn by its extremes until a zoom brings its steps into view.
  const MOST_POINTS = 2400;
  const CONFIG = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    doubleClick: "autosize",
    modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "autoScale2d", "toImage"]],
  };

  async function unpack(base64) {
    const letters = atob(base64);
    const deflated = new Uint8Array(letters.length);
    for (let i = 0; i < letters.length; i++) deflated[i] = letters.charCodeAt(i);
    const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const arraysEnd = new DataView(bytes.buffer).getUint32(bytes.length - 4, true);
    const charts = JSON.parse(new TextDecoder().decode(bytes.subarray(arraysEnd, -4)));
    return { bytes, charts };
  }

  function readArray(bytes, { packed, shape, scale }) {
    const size = shape.reduce((a, b) => a * b);
    const values = new Array(size);
    for (let i = 0, whole = 0; i < size; i++) {
      let code = 0;
      for (let plane = 0; plane < 4; plane++) code |= bytes[packed + plane * size + i] << (8 * plane);
      whole = (whole + ((code >>> 1) ^ -(code & 1))) | 0;
      values[i] = whole === MISSING ? null : whole / scale;
    }
    if (shape.length === 1) return values;
    return Array.from({ length: shape[0] }, (_, i) => values.slice(i * shape[1], (i + 1) * shape[1]));
  }

  function expand(bytes, node) {
    if (node === null || typeof node !== "object") return node;
    if (Array.isArray(node)) return node.map((inner) => expand(bytes, inner));
    if ("packed" in node) return readArray(bytes, node);
    return Object.fromEntries(Object.entries(node).map(([key, inner]) => [key, expand(bytes, inner)]));
  }

  // Plotly's dates have no time zone. Taking them as UTC keeps the reader's zone out.
  function toMs(date) {
    const [day, time = "00:00"] = date.split(" ");
    return Date.parse(`${day}T${time.length === 2 ? `${time}:00` : time}Z`);
  }
  const toDate = (ms) => new Date(ms).toISOString().slice(0, 19).replace("T", " ");

  // The points of an evenly spaced curve to draw for a span of time. One coarse pass covers the
  // rest of the period, so that panning and autoscaling see all of it.
  function visiblePoints({ x0, dx, y }, span) {
    const start = toMs(x0);
    const index = (date) => Math.min(Math.max(Math.round((toMs(date) - start) / dx), 0), y.length);
    const [first, last] = span ? span.map(index) : [0, y.length];
    const kept = [0];
    const keep = (from, to, points) => {
      const width = to - from <= points ? 1 : Math.ceil((2 * (to - from)) / points);
      for (let left = from; left < to; left += width) {
        let low = left;
        let high = left;
        for (let i = left + 1; i < Math.min(left + width, to); i++) {
          if (y[i] < y[low]) low = i;
          if (y[i] > y[high]) high = i;
        }
        kept.push(Math.min(low, high), Math.max(low, high));
      }
    };
    const from = Math.max(first - 2, 0);
    const to = Math.min(last + 2, y.length);
    keep(0, from, MOST_POINTS / 4);
    keep(from, to, MOST_POINTS);
    keep(to, y.length, MOST_POINTS / 4);
    const points = [...new Set([...kept, y.length - 1])];
    return { x: points.map((i) => toDate(start + i * dx)), y: points.map((i) => y[i]) };
  }

  const isLong = (trace) => trace.type === "scatter" && trace.dx && trace.y.length > MOST_POINTS;

  async function mount(element, views, bytes) {
    const plot = element.querySelector(".plot");
    let figure;
    let span = element.dataset.span?.split("/");

    function markZoom() {
      for (const button of element.querySelectorAll("[data-zoom]")) {
        button.setAttribute("aria-pressed", button.dataset.zoom === (span?.join("/") ?? ""));
      }
    }

    function draw() {
      markZoom();
      const shown = new Map((plot.data ?? []).map((trace) => [trace.name, trace.visible]));
      const data = figure.data.map((trace) => ({
        ...trace,
        ...(isLong(trace) ? visiblePoints(trace, span) : {}),
        visible: shown.get(trace.name) ?? trace.visible ?? true,
      }));
      const layout = structuredClone(figure.layout);
      if (span) layout.xaxis = { ...layout.xaxis, range: [...span], autorange: false };
      return Plotly.react(plot, data, layout, CONFIG);
    }

    function show(view) {
      const before = figure;
      figure = expand(bytes, views[view]);
      if (before && !sameTimes(before, figure)) span = null;
      for (const button of element.querySelectorAll("[data-view]")) {
        button.setAttribute("aria-pressed", Number(button.dataset.view) === view);
      }
      return draw();
    }

    await show(0);
    plot.on("plotly_relayout", (change) => {
      if (change.dragmode) figure.layout.dragmode = change.dragmode;
      const axis = plot.layout.xaxis;
      if (axis.type !== "date" || !Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
      span = axis.autorange ? null : [...axis.range];
      if (figure.data.some(isLong)) draw();
      else markZoom();
    });
    element.querySelector("select")?.addEventListener("change", (e) => show(e.target.selectedIndex));
    element.querySelector(".controls")?.addEventListener("click", ({ target: { dataset } }) => {
      if (dataset.view) show(Number(dataset.view));
      if (dataset.zoom === undefined) return;
      span = dataset.zoom ? dataset.zoom.split("/") : null;
      draw();
    });
  }

  const sameTimes = (a, b) => a.data[0].x0 !== undefined && a.data[0].x0 === b.data[0].x0;

  function makeSortable(table) {
    const heads = [...table.tHead.rows[0].cells];
    const collator = new Intl.Collator("en", { numeric: true });
    const figure = (text) => parseFloat(text.replaceAll(",", "").replace("−", "-")) || 0;
    heads.forEach((head, column) =>
      head.addEventListener("click", () => {
        const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
        heads.forEach((other) => other.removeAttribute("aria-sort"));
        head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
        const order = head.matches(".n") ? (a, b) => figure(a) - figure(b) : collator.compare;
        const cell = (row) => row.cells[column].textContent;
        const rows = [...table.tBodies[0].rows].sort((a, b) => sign * order(cell(a), cell(b)));
        table.tBodies[0].append(...rows);
      }),
    );
  }

  async function start() {
    document.querySelectorAll("table.sortable").forEach(makeSortable);
    const { bytes, charts } = await unpack(document.getElementById("packed").textContent);
    for (const [i, element] of document.querySelectorAll("figure").entries()) {
      await mount(element, charts[i], bytes);
      await new Promise((resolve) => setTimeout(resolve)); // Let the reader scroll meanwhile.
    }
    document.body.dataset.drawn = "all";
  }

  start();
})();
