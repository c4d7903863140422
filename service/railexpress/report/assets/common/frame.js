// What surrounds the content of every page: its language and its bar.

/** `reopen` opens the page again with the query that it is given. */
function translateFrame(reopen) {
  document.documentElement.lang = inChinese ? "zh-CN" : "en";
  // No user's text is in the page yet, so all of its text is phrases.
  const texts = document.createNodeIterator(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  for (let text; (text = texts.nextNode()); ) text.data = text.data.replace(/\S.*\S/, (phrase) => t(phrase));
  fill(byId("language"), inChinese ? "English" : "中文").onclick = () => reopen(inChinese ? "lang=en" : "lang=zh");
  fill(byId("waiting"), t("Opening…"));
}

/** Tells the style sheet how much of the screen's top is covered, which grows when the links need a second row. */
function measureBar() {
  const bar = [document.querySelector("header"), byId("bar")].find((each) => each.offsetHeight);
  if (bar) document.documentElement.style.setProperty("--under-bar", `${bar.offsetHeight + 8}px`);
}
