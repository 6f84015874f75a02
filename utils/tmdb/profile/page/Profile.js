// The report, and how every section shows its blocks, places and times.

const report = JSON.parse(document.getElementById('report').textContent);

const sharings = {
  true: {kind: 'true', label: 'true'},
  same_word: {kind: 'false', label: 'false: same word'},
  same_record: {kind: 'false', label: 'false: same record'},
  same_line: {kind: 'false', label: 'false: same line (emulated hardware)'},
  unknown: {kind: 'unknown', label: 'unknown'},
};

const sideVerbs = {
  victim: 'lost',
  winner: 'won'
};

function sharingTag(sharing) {
  return tag(sharings[sharing].kind, sharings[sharing].label);
}

const timeKinds = [
  {kind: 'useful', label: 'Useful'},
  {kind: 'serial', label: 'Useful, but serialized'},
  {kind: 'wasted', label: 'Wasted'},
  {kind: 'waiting', label: 'Waiting'},
];

/// Returns a time for each of timeKinds. The report's useful time includes the
/// serial time, so that is subtracted here.
function splitTime(useful, wasted, waiting, serial) {
  return [Math.max(0, useful - serial), serial, wasted, waiting];
}

const timesOf = block => splitTime(
    block.useful_ns, block.wasted_ns, block.waiting_ns, block.serial_ns);
const commitsOf = block => sum(Object.values(block.commits));
const commitsAloneOf = block => commitsOf(block) - block.commits.speculative;
const abortsOf = block => sum(Object.values(block.aborts));

function timeBar(times, whole) {
  const description =
      timeKinds.map(({label}, index) => `${label}: ${formatTime(times[index])}`)
          .join('\n');
  const parts = timeKinds.map(
      ({kind}, index) => times[index] > 0 &&
          styled(html('span', {class: kind}), 'width',
                 `${100 * times[index] / whole}%`));
  return html('div', {class: 'bar', role: 'img', title: description}, parts);
}

function shareBar(share) {
  return html(
      'div', {class: 'bar'},
      styled(html('span', {class: 'wasted'}), 'width', `${100 * share}%`));
}

/// describe(index) may give more text for the kind of time with that index.
function timeLegend(describe = () => null) {
  return html(
      'ul', {class: 'legend'},
      timeKinds.map(
          ({kind, label}, index) => html(
              'li', {}, html('span', {class: `swatch ${kind}`}), label,
              describe(index))));
}

const lineKey = place => `${place.line}:${place.file ?? place.function}`;

/// Maps the lineKey of each line whose text is in the report to the ID of its
/// element.
const lineIds = new Map(report.sources.flatMap(
    ({file, lines}, index) => lines.map(
        ([line]) => [lineKey({file, line}), `line-${index}-${line}`])));

function placeText(place) {
  if (!place?.file) return place?.function || 'unknown line';
  return baseName(place.file) + (place.line ? `:${place.line}` : '');
}

function placeLink(place) {
  if (!place) return muted(placeText(place));
  const id = lineIds.get(lineKey(place));
  const title = [place.function, place.file].filter(Boolean).join('\n');
  return html(
      id ? 'a' : 'span', {class: 'place', href: id && `#${id}`, title},
      placeText(place));
}

function blockName(index) {
  const block = report.blocks[index];
  return block.name || block.place?.function || `block ${block.id}`;
}

function blockLink(index) {
  if (index === null) return muted('unknown block');
  return html(
      'a', {class: 'name', href: `#block-${index}`, title: blockName(index)},
      blockName(index));
}
