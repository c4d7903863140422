// Opening a page: its data, its language and its table of contents.

async function readData() {
  const text = atob(byId("data").textContent);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Lets the browser paint, and hear the user, between two stages of the work. */
function pause() {
  return new Promise((resume) => (document.hidden ? resume() : requestAnimationFrame(() => setTimeout(resume))));
}

/** Starting Plotly is the slowest step, so it waits until what needs no chart is on the screen. */
async function startPlotly() {
  await pause();
  performance.mark("first screen");
  document.head.append(element("script", byId("plotly").textContent));
}

/** Runs `show` on the page's data. The body's `data-ready` then says that all of it can be used. */
async function openPage(show) {
  translateFrame(reopen);
  const data = await readData();
  fill(byId("title"), data.title);
  byId("waiting").remove();
  document.querySelector("main").hidden = false;
  await show(data);
  const headings = [...document.querySelectorAll("section:not([hidden]) > h2")];
  const entry = (heading) => Object.assign(element("a", heading.textContent), { href: `#${heading.parentNode.id}` });
  fill(byId("contents"), headings.map(entry));
  measureBar();
  addEventListener("resize", measureBar);
  await restorePlace();
  document.body.dataset.ready = "yes";
}
