// Make an element like a new one by changing only what differs. Replacing it whole would lose the
// keyboard's focus, and any click that had begun on a button such as Stop dosing.

export function patch(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.id !== fresh.id || old.action !== fresh.action) {
    old.replaceWith(fresh);
  } else if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (old.dataset.figure && fresh.dataset.figure) {
    Object.assign(old.dataset, fresh.dataset); // the rest of a chart is Plotly's
  } else {
    if (old.nodeName !== "DETAILS") patchAttributes(old, fresh);
    patchChildren(old, [...fresh.childNodes]);
  }
}

function patchAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function patchChildren(old, children) {
  children.forEach((child, index) => {
    if (old.childNodes[index]) patch(old.childNodes[index], child);
    else old.append(child);
  });
  while (old.childNodes.length > children.length) old.lastChild.remove();
}
