// Makes elements. A string among the children becomes a text node. The page's
// content security policy forbids every call that would parse a string as
// markup.
'use strict';

/// Sets attributes and appends children, skipping those that are null or false.
/// An attribute whose value is a function becomes a listener for that event.
function fill(element, attributes, children) {
  const isPresent = value => value != null && value !== false;
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function')
      element.addEventListener(name, value);
    else if (isPresent(value))
      element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity).filter(isPresent))
    element.append(child);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  return fill(element, attributes, children);
}

function refill(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

/// The page's policy forbids style attributes, but allows setting a property.
function styled(element, property, value) {
  element.style.setProperty(property, value);
  return element;
}

const code = text => html('code', {}, text);
const muted = (...children) => html('span', {class: 'muted'}, children);
const note = (...children) => html('p', {class: 'note'}, children);
const empty = (...children) => html('p', {class: 'empty'}, children);
const card = (...children) => html('div', {class: 'card'}, children);
const tag = (kind, text) => html('span', {class: `tag ${kind}`}, text);
const stacked = (...lines) =>
    lines.filter(Boolean).map(line => html('div', {}, line));

const redrawers = [];

/// Returns an element that holds draw(width), which is drawn again whenever the
/// width changes. Scaling a diagram instead would also scale its text.
function drawnToWidth(draw) {
  const holder = html('div');
  let drawnWidth = 0;
  redrawers.push(() => {
    if (holder.clientWidth === drawnWidth) return;
    drawnWidth = holder.clientWidth;
    refill(holder, draw(drawnWidth));
  });
  return holder;
}

function redrawDiagrams() {
  redrawers.forEach(redraw => redraw());
}

/// Cuts a diagram's label to a width, since SVG would let it overflow.
function fitted(text, width) {
  const characterWidth = 7.3;
  const room = Math.max(1, Math.floor(width / characterWidth));
  const characters = [...text];
  return characters.length <= room ?
      text :
      characters.slice(0, room - 1).join('') + '…';
}

/// While one of the nodes has the pointer or the focus, dims the edges that do
/// not touch it. An edge is {element, ends}; nodes maps ends to elements.
function highlightEdgesOf(nodes, edges) {
  const show = end => edges.forEach(
      edge => edge.element.classList.toggle(
          'dim', end !== null && !edge.ends.includes(end)));
  for (const [end, element] of nodes) {
    const enter = () => show(end), leave = () => show(null);
    fill(element, {pointerenter: enter, pointerleave: leave}, []);
    fill(element, {focus: enter, blur: leave}, []);
  }
}
