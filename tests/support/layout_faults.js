// Lists what is wrong with a page's layout on a screen of this width, once all its charts are drawn.
async (width) => {
  if (document.querySelector("#plotly")) await drawRemainingCharts();
  const [faults, box] = [[], (each) => each.getBoundingClientRect()];
  const shown = (root, selector) => [...root.querySelectorAll(selector)].filter((each) => box(each).width > 0);
  const note = (what, ...parts) => faults.push(`${what}: ${parts.map((each) => each.textContent.slice(0, 40))}`);
  const sticksOut = (inner, outer) => box(inner).left < box(outer).left - 1 || box(inner).right > box(outer).right + 1;
  const shared = (a, b, low, high) => Math.min(box(a)[high], box(b)[high]) - Math.max(box(a)[low], box(b)[low]);
  const overlap = (a, b) => shared(a, b, "left", "right") > 1 && shared(a, b, "top", "bottom") > 2;
  const isSlanted = (each) => /rotate\(-?[1-8]/.test(each.getAttribute("transform"));

  if (document.documentElement.scrollWidth > width) faults.push("the page is wider than the screen");
  for (const card of shown(document, ".card")) if (card.scrollWidth > card.clientWidth + 1) note("overflows", card);
  for (const control of shown(document, "button, select, input, nav a")) {
    const target = box(control.closest("label") ?? control);
    if (Math.min(target.width, target.height) < 24) note("too small to tap", control);
  }
  for (const chart of shown(document, ".chart")) {
    // The diagram's labels are slanted, and have a test of their own.
    const parts = ".gtitle, .legend, .xtick text, .ytick text, .y2tick text, .xtitle, .ytitle";
    const texts = shown(chart, chart.id === "diagram" ? parts : `${parts}, .annotation-text`);
    texts.forEach((text, place) => {
      if (sticksOut(text, chart) || box(text).top < box(chart).top - 1) note("cut off", text);
      for (const other of texts.slice(0, place)) {
        if (overlap(text, other) && !(isSlanted(text) && isSlanted(other))) note("overlap", text, other);
      }
    });
    for (const entry of shown(chart, ".legendtext")) if (sticksOut(entry, chart)) note("cut off", entry);
    if (shown(chart, ".legend .scrollbar").length) note("scrolls", chart.querySelector(".legend"));
    if (box(chart.querySelector(".nsewdrag")).width < 0.45 * box(chart).width) note("no room to plot", chart);
  }
  return faults;
};
