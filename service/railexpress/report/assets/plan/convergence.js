// How the best profit and the bound closed in during the search.

function drawConvergence(history) {
  const last = history.at(-1);
  const curve = (name, field, line) => ({
    name,
    x: history.map((point) => point.seconds),
    y: history.map((point) => point[field]),
    mode: "lines",
    line: { shape: "hv", width: 2.5, ...line },
    hovertemplate: "%{x:.2f} s: %{y:,.2f}",
  });
  const traces = [curve(t("Best profit"), "profit", { color: BLUE })];
  if (last.bound !== null) traces.push(curve(t("Proven bound"), "bound", { color: ORANGE, dash: "dash" }));
  // The empty plan and the trivial bound at the start would flatten the rest of the curves.
  const low = (history.find((point) => point.profit >= 0.8 * last.profit) ?? history[0]).profit;
  const high = last.bound ?? last.profit;
  const span = high - low || 0.01 * Math.abs(high) || 1;
  return plot(byId("curve"), traces, {
    showlegend: true,
    xaxis: axis({ title: { text: t("Seconds") }, rangemode: "tozero" }),
    yaxis: axis({ range: [low - 0.1 * span, high + (last.bound === null ? 0.1 : 0.6) * span], tickformat: ",~f" }),
  });
}

function showConvergence({ search }) {
  if (!(search?.history.length > 1)) return;
  byId("convergence").hidden = false;
  drawWhenNear(byId("curve"), () => drawConvergence(search.history));
}
