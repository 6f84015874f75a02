// The table of blocks, and the details under each.

const waitReasons = {
  conflict: 'after conflicts',
  quiescence: 'for quiescence',
  serial: 'for serial mode',
  retry: 'in tmdb_retry',
};

const sizesUnknown =
    'Reads and writes are not counted while a block runs alone';

/// Each row is an array of a value and then the parts of its label.
function detailList(title, rows) {
  const items = rows.map(
      ([value, ...label]) => [html('dt', {}, value), html('dd', {}, label)]);
  return html(
      'div', {}, html('h4', {}, title),
      rows.length ? html('dl', {}, items) : muted('None'));
}

function countRows(counts) {
  return descending(Object.entries(counts), ([, count]) => count)
      .filter(([, count]) => count)
      .map(([name, count]) => [formatCount(count), name.replaceAll('_', ' ')]);
}

function serialRunRow({count, mode, call, place}) {
  return [
    formatCount(count), mode, call && [', for ', code(call)],
    place && [' at ', placeLink(place)]
  ];
}

function waitRow({ns, kind, count, for_block: culprit, for_turn: isForTurn}) {
  return [
    formatTime(ns), isForTurn ? 'for a turn to run solo' : waitReasons[kind],
    culprit !== null && [', on ', blockLink(culprit)],
    muted(` (${counted(count, 'time')})`)
  ];
}

function blockDetail({block}) {
  const setRow = (name, {
    mean,
    max
  }) => [mean.toFixed(1), name, muted(` (at most ${formatCount(max)})`)];
  return html(
      'div', {class: 'details'},
      detailList('Commits by mode', countRows(block.commits)),
      block.emulated_htm_commits > 0 &&
          detailList(
              'Of the speculative commits',
              countRows({'in emulated hardware': block.emulated_htm_commits})),
      detailList('Aborts by cause', countRows(block.aborts)),
      detailList(
          'For each speculative commit',
          block.commits.speculative ?
              [setRow('reads', block.reads), setRow('writes', block.writes)] :
              [['?', sizesUnknown]]),
      detailList('Retries and cancels', countRows({
                   'retried': block.retries,
                   'most in a row': block.most_retries,
                   'cancelled': block.cancels
                 })),
      detailList(
          'Runs in serial mode',
          descending(block.turns, run => run.count).map(serialRunRow)),
      detailList(
          'Waits', descending(block.waits, wait => wait.ns).map(waitRow)));
}

function sizeColumn(title, member) {
  const key = ({block}) => block.commits.speculative ? block[member].mean : -1;
  const known = numberColumn(title, key, formatCount, 'The mean');
  const unknown = () =>
      html('span', {class: 'muted', title: sizesUnknown}, '?');
  return {...known, show: item => key(item) < 0 ? unknown() : known.show(item)};
}

function blocksSection() {
  if (!report.blocks.length)
    return empty(
        `No transaction ${report.incomplete ? 'was counted' : 'ran'}.`);
  const longest = largest(report.blocks, block => sum(timesOf(block)));
  const column = (title, key, format, help) =>
      numberColumn(title, ({block}) => key(block), format, help);
  const columns = [
    {
      title: 'Block',
      kind: 'wide',
      key: ({index}) => blockName(index),
      show: ({block, index}) => stacked(
          html(
              'span', {class: 'name', title: blockName(index)},
              blockName(index)),
          [placeLink(block.place), block.relaxed && muted(' relaxed')]),
    },
    {
      title: 'Time',
      kind: 'number',
      key: ({block}) => sum(timesOf(block)),
      show: ({block}) =>
          [formatTime(sum(timesOf(block))), timeBar(timesOf(block), longest)],
    },
    column(
        'Lost', block => block.wasted_ns + block.waiting_ns, formatTime,
        'Wasted and waiting'),
    column(
        'Wasted', block => block.wasted_ns, formatTime,
        'In attempts that aborted'),
    column('Waiting', block => block.waiting_ns, formatTime),
    column(
        'Serialized', block => block.serial_ns, formatTime,
        'Useful time for which a call or repeated aborts kept all others out'),
    column('Commits', commitsOf, formatCount),
    column(
        'Alone', commitsAloneOf, formatCount,
        'Commits in any serial mode, solo included'),
    column('Aborts', abortsOf, formatCount),
    sizeColumn('Reads', 'reads'),
    sizeColumn('Writes', 'writes'),
  ];
  const items = report.blocks.map((block, index) => ({block, index}));
  return [
    note(
        'Counts are exact; the times of short blocks are estimated from a ',
        'sample. A question mark stands for what is unknown. Open a block for ',
        'its causes, serial runs and waits.'),
    sortableTable(columns, items, {
      sortBy: 'Lost',
      idOf: ({index}) => `block-${index}`,
      detailOf: blockDetail,
    }),
  ];
}
