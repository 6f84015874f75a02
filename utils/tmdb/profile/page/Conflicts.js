// Who aborts whom: a diagram by block, and a table by line.

const mostNodesInColumn = 10;
const nodeHeight = 46, nodePitch = 58, columnTop = 26;

/// Lays out the column of winners or of victims. Returns its nodes, and a
/// function that gives the row of a conflict's node. The blocks with the fewest
/// aborts share one node, and an unknown block has a node of its own.
function conflictColumn(side) {
  const totals =
      tally(report.conflicts, conflict => conflict[side].block)
          .map(total => ({block: total[side].block, count: total.count}));
  const known = totals.filter(({block}) => block !== null);
  const rest = known.length > mostNodesInColumn ?
      known.splice(mostNodesInColumn - 1) :
      [];
  const nodes = known.map(({block, count}) => ({
                            blocks: [block],
                            count,
                            label: blockName(block),
                            where: placeText(report.blocks[block].place),
                            href: `#block-${block}`,
                          }));
  if (rest.length)
    nodes.push({
      blocks: rest.map(({block}) => block),
      kind: 'rest',
      count: sum(rest, ({count}) => count),
      label: counted(rest.length, 'other block')
    });
  for (const {count} of totals.filter(({block}) => block === null))
    nodes.push(
        {blocks: [null], count, kind: 'unknown', label: `unknown ${side}`});
  nodes.forEach(node => node.verb = sideVerbs[side]);
  const rowOf = conflict =>
      nodes.findIndex(node => node.blocks.includes(conflict[side].block));
  return {nodes, rowOf};
}

function conflictNode(node, row, x, width) {
  const detail = [
    `${node.verb} ${formatCount(node.count)}`, node.where
  ].filter(Boolean).join(' · ');
  return svg(
      node.href ? 'a' : 'g', {
        class: `node ${node.kind ?? ''}`,
        href: node.href,
        transform: `translate(${x} ${columnTop + row * nodePitch})`
      },
      svg('title', {}, `${node.label}\n${detail}`),
      svg('rect', {width, height: nodeHeight, rx: 6}),
      svg('text', {x: 9, y: 19, class: 'label'},
          fitted(node.label, width - 16)),
      svg('text', {x: 9, y: 36}, fitted(detail, width - 16)));
}

/// Spreads the ends of a node's edges over its side, so that none hides
/// another.
function edgeEnd(edges, edge, side, otherSide) {
  const peers = descending(
      edges.filter(each => each[side] === edge[side]),
      each => -each[otherSide]);
  const room = each => each.thickness + 3;
  const before =
      sum(peers.slice(0, peers.indexOf(edge)), room) + room(edge) / 2;
  const whole = sum(peers, room);
  const scale = Math.min(1, (nodeHeight - 8) / whole);
  return columnTop + edge[side] * nodePitch + nodeHeight / 2 +
      (before - whole / 2) * scale;
}

function arrowHead(kind) {
  return svg(
      'marker', {
        id: `arrow-${kind}`,
        class: kind,
        orient: 'auto',
        markerUnits: 'userSpaceOnUse',
        markerWidth: 10,
        markerHeight: 12,
        refX: 1,
        refY: 6
      },
      svg('path', {d: 'M0 0L10 6L0 12z'}));
}

function conflictDiagram(width) {
  const winners = conflictColumn('winner'), victims = conflictColumn('victim');
  const edges = tally(
      report.conflicts.map(conflict => ({
                             from: winners.rowOf(conflict),
                             to: victims.rowOf(conflict),
                             kind: sharings[conflict.sharing].kind,
                             count: conflict.count,
                           })),
      ({from, to, kind}) => [from, to, kind]);
  for (const edge of edges)
    edge.thickness = 1.25 + 6 * edge.count / edges[0].count;

  const nodeWidth = Math.min(300, width * 0.38);
  const left = nodeWidth + 1, right = width - nodeWidth - 1;
  const drawnEdges = edges.map(edge => {
    const ends = [winners.nodes[edge.from], victims.nodes[edge.to]];
    const start = edgeEnd(edges, edge, 'from', 'to');
    const end = edgeEnd(edges, edge, 'to', 'from');
    const middle = width / 2;
    const element =
        svg('path', {
          class: `edge ${edge.kind}`,
          'stroke-width': edge.thickness,
          'marker-end': `url(#arrow-${edge.kind})`,
          d: `M${left} ${start}C${middle} ${start} ${middle} ${end} ${
              right - 10} ${end}`
        },
            svg('title', {},
                `${ends[0].label} aborted ${ends[1].label} ` +
                    `${counted(edge.count, 'time')}: ${edge.kind}`));
    return {element, ends};
  });
  const drawColumn = ({nodes}, x) =>
      nodes.map((node, row) => [node, conflictNode(node, row, x, nodeWidth)]);
  const nodes =
      new Map([...drawColumn(winners, 1), ...drawColumn(victims, right)]);
  highlightEdgesOf(nodes, drawnEdges);

  const rows = Math.max(winners.nodes.length, victims.nodes.length);
  return svg(
      'svg', {
        width,
        height: columnTop + rows * nodePitch,
        'aria-label': 'Which block aborts which'
      },
      ['true', 'false', 'unknown'].map(arrowHead),
      svg('text', {x: 1, y: 14}, 'Winners'),
      svg('text', {x: right, y: 14}, 'Victims'),
      drawnEdges.map(edge => edge.element).reverse(), [...nodes.values()]);
}

function edgeLegend(entries) {
  return html(
      'ul', {class: 'legend'},
      entries.map(
          ([kind, label]) => html(
              'li', {}, svg('svg', {width: 36, height: 8}, svg('path', {
                              class: `edge ${kind}`,
                              d: 'M0 4H36',
                              'stroke-width': 3
                            })),
              label)));
}

function sideColumn(title, side) {
  const show = ({[side]: {block, place, access}}) => block === null && !place ?
      muted('unknown') :
      stacked(blockLink(block), [access && `${access} at `, placeLink(place)]);
  return {
    title,
    show,
    kind: 'wide',
    key: conflict => placeText(conflict[side].place)
  };
}

function conflictVariables({variables}) {
  const names = tally(variables, ({victim}) => victim.name);
  return stacked(
      ...names.slice(0, 2).map(({victim}) => code(victim.name)),
      names.length > 2 && muted(`and ${names.length - 2} more`));
}

function conflictsSection() {
  if (!report.conflicts.length) return empty('No transaction aborted another.');
  const columns = [
    sideColumn('Winner', 'winner'),
    sideColumn('Victim', 'victim'),
    {
      title: 'Sharing',
      key: ({sharing}) => sharing,
      show: ({sharing}) => sharingTag(sharing)
    },
    {title: 'The victim’s variable', kind: 'wide', show: conflictVariables},
    numberColumn('Aborts', ({count}) => count, formatCount),
    numberColumn(
        'Both lost', conflict => conflict.winner_aborted, formatCount,
        'The winner was rolled back too'),
  ];
  return [
    card(drawnToWidth(conflictDiagram), edgeLegend([
           ['true', 'True: the same bytes'],
           ['false', 'False: other bytes, one ownership record'],
           ['unknown', 'Unknown: the winner’s access was not recorded'],
         ])),
    sortableTable(columns, report.conflicts, {sortBy: 'Aborts'}),
  ];
}
