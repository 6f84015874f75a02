// Numbers as text, and small helpers for lists of them.

function formatCount(count) {
  return Math.round(count).toLocaleString('en-US');
}

function counted(count, noun, plural = `${noun}s`) {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

function formatTime(nanoseconds) {
  if (!nanoseconds) return '0';
  const units = [[1e9, 's'], [1e6, 'ms'], [1e3, 'µs'], [1, 'ns']];
  const rounded = Number(nanoseconds.toPrecision(3));
  const [size, unit] = units.find(([size]) => rounded >= size) ?? units.at(-1);
  return `${Number((rounded / size).toPrecision(3))}\u00a0${unit}`;
}

function formatShare(part, whole = 1) {
  const percent = whole ? 100 * part / whole : 0;
  return percent > 0 && percent < 1 ? '<1%' : `${Math.round(percent)}%`;
}

function baseName(path) {
  return path.slice(path.lastIndexOf('/') + 1);
}

function sum(items, valueOf = item => item) {
  return items.reduce((total, item) => total + valueOf(item), 0);
}

function largest(items, valueOf) {
  return items.reduce((most, item) => Math.max(most, valueOf(item)), 0);
}

function descending(items, valueOf) {
  return [...items].sort((first, second) => valueOf(second) - valueOf(first));
}

function entryOf(map, key, create) {
  if (!map.has(key)) map.set(key, create());
  return map.get(key);
}

/// Groups the items by key, the largest total first. Each result is a copy of
/// its group's first item, with the total in `count` and the items in `parts`.
function tally(items, keyOf) {
  const totals = new Map();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    const total = entryOf(totals, key, () => ({...item, count: 0, parts: []}));
    total.count += item.count;
    total.parts.push(item);
  }
  return descending(totals.values(), total => total.count);
}
