// A table that sorts by any column, and shows only its top until asked.

const foldedRows = 10;

/// Makes the button that folds a long list, by calling showFirst(count).
/// Following a link to a hidden item unfolds it too.
function foldButton(list, count, limit, showFirst) {
  if (count <= limit) return null;
  const button = html('button', {class: 'more'});
  let isFolded;
  const fold = wanted => {
    isFolded = wanted;
    button.textContent =
        isFolded ? `Show all ${formatCount(count)}` : `Show the top ${limit}`;
    showFirst(isFolded ? limit : count);
  };
  button.addEventListener('click', () => fold(!isFolded));
  list.addEventListener('reveal', ({target}) => target.hidden && fold(false));
  fold(true);
  return button;
}

function tableRow(columns, item, {idOf, detailOf}) {
  const cells =
      columns.map(({show, kind}) => html('td', {class: kind}, show(item)));
  const group = html('tbody', {id: idOf?.(item)}, html('tr', {}, cells));
  if (!detailOf) return group;

  const toggle = html('button', {class: 'toggle', 'aria-label': 'Details'});
  const open = isOpen => {
    toggle.setAttribute('aria-expanded', isOpen);
    group.querySelector('.detail')?.remove();
    if (isOpen)
      group.append(html(
          'tr', {class: 'detail'},
          html('td', {colspan: columns.length}, detailOf(item))));
  };
  toggle.addEventListener('click', () => open(toggle.ariaExpanded !== 'true'));
  group.addEventListener('reveal', () => open(true));
  cells[0].classList.add('with-toggle');
  cells[0].prepend(toggle);
  open(false);
  return group;
}

/// A column is {title, show(item), key(item), kind, help}. It needs only the
/// first two, and can be sorted if it has a key. The options are sortBy, the
/// title of the column to sort by at first; idOf(item), the ID of a row's
/// element; and detailOf(item), what to show when a row is opened.
function sortableTable(columns, items, options = {}) {
  const rows =
      items.map(item => ({item, element: tableRow(columns, item, options)}));
  const table = html('table');
  let shown = rows.length;
  const arrange = () => rows.forEach(({element}, index) => {
    element.hidden = index >= shown;
    table.append(element);
  });

  const sort = (column, heading) => {
    const first = column.kind === 'number' ? 'descending' : 'ascending';
    const other = first === 'ascending' ? 'descending' : 'ascending';
    const order = heading.ariaSort === first ? other : first;
    headings.forEach(each => each.removeAttribute('aria-sort'));
    heading.setAttribute('aria-sort', order);
    const sign = order === 'ascending' ? 1 : -1;
    rows.sort((one, another) => {
      const [left, right] = [one.item, another.item].map(column.key);
      return sign * ((left > right) - (left < right));
    });
    arrange();
  };
  const headings = columns.map(
      (column, index) => html(
          'th', {scope: 'col', class: column.kind, title: column.help},
          column.key ?
              html(
                  'button', {click: () => sort(column, headings[index])},
                  column.title) :
              column.title));

  table.append(html('thead', {}, html('tr', {}, headings)));
  const sorted = columns.findIndex(column => column.title === options.sortBy);
  if (sorted >= 0)
    sort(columns[sorted], headings[sorted]);
  else
    arrange();
  const more = foldButton(table, rows.length, foldedRows, count => {
    shown = count;
    arrange();
  });
  return html(
      'div', {class: 'card flush'}, html('div', {class: 'scroll'}, table),
      more);
}

function numberColumn(title, key, format, help) {
  const show = item => key(item) ? format(key(item)) : muted('0');
  return {title, key, show, help, kind: 'number'};
}
