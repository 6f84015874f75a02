// The lock graph: locks in their linear order, with an arc for each edge.

const mostLocksDrawn = 60;
const lockHeight = 28, lockPitch = 38;

/// Resolves the edges of the snapshot, and chooses the locks to draw: first
/// those on cycles, and then those that have edges.
function lockGraph() {
  const locks = new Map(report.locks.locks.map(lock => [lock.number, lock]));
  const edges = report.locks.edges
                    .map(edge => ({
                           ...edge,
                           from: locks.get(edge.parent),
                           to: locks.get(edge.child)
                         }))
                    .filter(({from, to}) => from && to)
                    .map(edge => ({
                           ...edge,
                           onCycle: edge.from.on_cycle &&
                               edge.from.position === edge.to.position
                         }));
  const linked = new Set(edges.flatMap(({from, to}) => [from, to]));
  const importance = lock => 2 * lock.on_cycle + linked.has(lock);
  const chosen =
      descending(locks.values(), importance).slice(0, mostLocksDrawn);
  return {edges, drawn: descending(chosen, lock => -lock.position)};
}

function lockNode(lock, rank, top, width) {
  const suffix = lock.on_cycle ? ' (cycle)' : '';
  return svg(
      'g', {
        class: `node ${lock.on_cycle ? 'cycle' : ''}`,
        transform: `translate(30 ${top})`
      },
      svg('title', {}, `${lock.name}: ${lock.kind} #${lock.number}`),
      svg('text', {x: -8, y: 18, 'text-anchor': 'end'}, rank),
      svg('rect', {width, height: lockHeight, rx: 6}),
      svg('text', {x: 9, y: 18, class: 'label'},
          fitted(lock.name, width - (suffix ? 76 : 16)) + suffix));
}

function lockDiagram({edges, drawn}, width) {
  const nodeWidth = Math.min(300, width * 0.55), right = 30 + nodeWidth;
  const topOf = lock => 2 + drawn.indexOf(lock) * lockPitch;
  const positions = [...new Set(drawn.map(lock => lock.position))];
  const nodes = new Map(drawn.map(
      lock =>
          [lock,
           lockNode(
               lock, positions.indexOf(lock.position) + 1, topOf(lock),
               nodeWidth),
  ]));
  const arcs =
      edges.filter(({from, to}) => nodes.has(from) && nodes.has(to))
          .map(({from, to, onCycle}) => {
            // An arc that leads back up is wider, so that it goes round the one
            // that leads down between the same locks.
            const start = topOf(from) + lockHeight / 2 + 6;
            const end = topOf(to) + lockHeight / 2 - 6;
            const reach = right +
                Math.min(
                    width - right,
                    7 *
                        Math.sqrt(
                            Math.abs(end - start) * (end < start ? 3 : 2)));
            const kind = onCycle ? 'cycle' : 'ordered';
            const element =
                svg('path', {
                  class: `edge ${kind}`,
                  'marker-end': `url(#arrow-${kind})`,
                  d: `M${right} ${start}C${reach} ${start} ${reach} ${end} ${
                      right + 10} ${end}`
                },
                    svg('title', {}, `${from.name}, then ${to.name}`));
            return {element, ends: [from, to]};
          });
  highlightEdgesOf(nodes, arcs);
  return svg(
      'svg', {
        width,
        height: drawn.length * lockPitch,
        'aria-label': 'The order of locks'
      },
      ['ordered', 'cycle'].map(arrowHead), arcs.map(arc => arc.element),
      [...nodes.values()]);
}

function lockEdgeTable(edges) {
  const column = (title, end, site) => ({
    title,
    kind: 'wide',
    key: edge => edge[end].name,
    show: edge => stacked(code(edge[end].name), placeLink(edge[site])),
  });
  return sortableTable(
      [
        column('Holding', 'from', 'parent_site'),
        column('Took', 'to', 'child_site'),
        {
          title: 'First by',
          key: ({thread}) => thread,
          show: ({thread}) => thread ? `thread ${thread}` : 'declaration'
        },
        {
          title: 'Order',
          key: ({onCycle}) => !onCycle,
          show: ({onCycle}) =>
              onCycle ? tag('cycle', 'on a cycle') : muted('consistent')
        },
      ],
      edges, {sortBy: 'Order'});
}

function locksSection() {
  if (!report.locks)
    return empty(
        'No lock graph. A program built with ',
        code('-fplugin-arg-tmdb-lockorder'), ' leaves one when it exits.');
  const count = report.locks.locks.length;
  if (!count) return empty('No lock was in use when the program ended.');
  const graph = lockGraph();
  return [
    note(
        'Code that takes locks from top to bottom adds no cycle.',
        count > graph.drawn.length &&
            ` The picture has ${graph.drawn.length} of ${
                counted(count, 'lock')}, ` +
                'those on cycles before any other.',
        !report.locks.complete && ' Some records could not be read.'),
    card(drawnToWidth(width => lockDiagram(graph, width)), edgeLegend([
           ['ordered', 'Held while taking'], ['cycle', 'On a cycle']
         ])),
    graph.edges.length ? lockEdgeTable(graph.edges) :
                         empty('No lock was taken under another.'),
  ];
}
