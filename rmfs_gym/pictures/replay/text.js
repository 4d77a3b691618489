// Turns values into page content. Names from a user's files only ever become text nodes.

const DATA = JSON.parse(document.getElementById("data").textContent);

/** Describes an element. Children are text, such descriptions, lists of them, or false. */
function tag(name, attributes, ...children) {
  return { name, attributes, children };
}

/** Makes `parent` hold `content`. It keeps the elements it can, and with them the focus. */
function fill(parent, content) {
  const wanted = [content].flat(Infinity).filter((child) => child || child === 0);
  wanted.forEach((child, index) => {
    const isText = typeof child !== "object";
    let node = parent.childNodes[index];
    if (node?.nodeName.toLowerCase() !== (isText ? "#text" : child.name)) {
      const fresh = isText ? document.createTextNode("") : document.createElement(child.name);
      if (node) node.replaceWith(fresh);
      else parent.append(fresh);
      node = fresh;
    }
    if (isText) {
      if (node.data !== String(child)) node.data = child;
      return;
    }
    for (const name of node.getAttributeNames()) {
      if (!(name in child.attributes)) node.removeAttribute(name);
    }
    for (const [name, value] of Object.entries(child.attributes)) {
      if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
    }
    fill(node, child.children);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const paragraph = (...children) => tag("p", {}, children);
const note = (...children) => tag("p", { class: "note" }, children);

/** `rows` are made by `row`. */
function table(headings, rows) {
  const head = tag(
    "tr",
    {},
    headings.map((heading) => tag("th", { scope: "col" }, heading)),
  );
  return tag(
    "div",
    { class: "rows" },
    tag("table", {}, tag("thead", {}, head), tag("tbody", {}, rows)),
  );
}

function row(cells, style = "") {
  return tag(
    "tr",
    { class: style },
    cells.map((cell) => tag("td", {}, cell)),
  );
}

/** A button that looks like a link. input.js reads what it does from its data. */
function action(data, label) {
  return tag("button", { type: "button", class: "link", ...data }, label);
}

/** A button that selects a robot, pod, station or order. */
function link(kind, index, label = `${kind} ${index}`) {
  return action({ "data-kind": kind, "data-index": index }, label);
}

/** A button that goes to a time. */
function moment(time) {
  return action({ "data-time": time }, clock(time));
}

/** At most `most` of the items, and a count of the rest. */
function listed(items, show, most = 12, separator = ", ") {
  const shown = items.slice(0, most).map((item, index) => [index > 0 && separator, show(item)]);
  return [shown, items.length > most && ` and ${number(items.length - most)} more`];
}

function clock(time) {
  const seconds = Math.floor(time);
  const twoDigits = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${twoDigits(seconds / 60)}:${twoDigits(seconds)}`;
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const MONEY = new Intl.NumberFormat("en", { style: "currency", currency: "EUR" });
const number = (value) => WHOLE.format(value);
const euros = (value) => MONEY.format(value);
const percent = (share) => `${Math.round(100 * share)}%`;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const place = ([x, y]) => `(${x}, ${y})`;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
