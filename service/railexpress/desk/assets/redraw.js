// Changing a part of the page in place, so that the focus, the scroll position and a tap under way all stay.

/** Marks an element as standing for one thing. A redraw never turns it into the element of another. */
export function keyed(made, ...key) {
  made.dataset.key = JSON.stringify(key);
  return made;
}

/** As `fill`, but it keeps the nodes that are still wanted. Of their handlers, it carries over only `onclick`. */
export const redraw = (holder, ...children) => patchChildren(holder, element("div", children));

const kindOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

function patchChildren(old, fresh) {
  const spare = grouped([...old.childNodes].reverse(), kindOf);
  const wanted = [...fresh.childNodes].map((node) => {
    const kept = spare.get(kindOf(node))?.pop();
    return kept ? patched(kept, node) : node;
  });
  for (const nodes of spare.values()) for (const node of nodes) node.remove();
  const focused = document.activeElement;
  let next = old.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else old.insertBefore(node, next);
  }
  // An element that is moved loses the focus.
  if (document.activeElement !== focused) focused.focus({ preventScroll: true });
}

function patched(old, fresh) {
  if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  old.onclick = fresh.onclick;
  patchChildren(old, fresh);
  return old;
}
