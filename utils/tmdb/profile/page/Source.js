// The source round every place, with what happened on each line.

const openFiles = 4, mostBlocksOnLine = 2;

/// Maps the lineKey of each annotated line to {tags, aborts}: the elements to
/// show beside the line, and the count that sets its colour.
function lineAnnotations() {
  const lines = new Map();
  const annotate = (place, element, aborts = 0) => {
    if (!place) return;
    const line = entryOf(lines, lineKey(place), () => ({tags: [], aborts: 0}));
    line.tags.push(element);
    line.aborts += aborts;
  };
  const byLine = items =>
      tally(items.filter(({place}) => place), ({place}) => lineKey(place));
  const link = (href, title, text) =>
      html('a', {class: 'tag', href, title}, text);

  // A template or a macro puts many blocks on one line.
  const blocks = report.blocks.map(
      (block, index) => ({place: block.place, count: commitsOf(block), index}));
  for (const {place, parts} of byLine(blocks)) {
    const ranked = descending(parts, ({count}) => count);
    for (const {index, count} of ranked.splice(0, mostBlocksOnLine))
      annotate(
          place,
          link(`#block-${index}`, blockName(index), counted(count, 'commit')));
    if (ranked.length)
      annotate(place, tag('', counted(ranked.length, 'more block')));
  }
  for (const [side, verb] of Object.entries(sideVerbs)) {
    const accesses =
        report.conflicts.map(({[side]: access, count}) => ({...access, count}));
    // An access with no known line is counted at the line of its block. It may
    // really be at any line of that block, so their counts say "at least".
    const lineless =
        accesses.filter(({place, block}) => !place?.line && block !== null);
    const blocksWithUnknownLines = new Set(lineless.map(({block}) => block));
    for (const {place, count, parts} of byLine(accesses)) {
      const more = parts.some(({block}) => blocksWithUnknownLines.has(block));
      const text = `${more ? 'at least ' : ''}${counted(count, 'conflict')}`;
      annotate(place, tag(side, `${verb} ${text}`), count);
    }
    const atBlocks = lineless.map(
        ({block, count}) => ({place: report.blocks[block].place, count}));
    for (const {place, count} of byLine(atBlocks))
      annotate(
          place,
          tag(side, `${verb} ${counted(count, 'conflict')} at unknown lines`),
          count);
  }
  for (const {place, count} of byLine(
           report.blocks.flatMap(block => block.turns)))
    annotate(place, tag('serial', `forced ${counted(count, 'serial run')}`));
  const allocations = hotVariables().map(
      ({victim, count}) => ({place: victim.allocated_at, count}));
  for (const {place, count} of byLine(allocations))
    annotate(
        place,
        tag('', `allocated the memory of ${counted(count, 'conflict')}`));
  report.findings.forEach(({places, title}, index) => {
    for (const {place} of byLine(places.map(place => ({place, count: 0}))))
      annotate(
          place, link(`#finding-${index + 1}`, title, `finding ${index + 1}`));
  });
  return lines;
}

function sourceLines({file, lines}, annotations, mostAborts) {
  return lines.map(([line, text], index) => {
    const key = lineKey({file, line});
    const {tags = [], aborts = 0} = annotations.get(key) ?? {};
    const row = html(
        'div', {class: 'line', id: lineIds.get(key)},
        html('span', {class: 'number'}, line), code(text),
        tags.length > 0 && html('span', {class: 'tags'}, tags));
    if (aborts) styled(row, '--heat', `${5 + 17 * aborts / mostAborts}%`);
    const followsGap = index > 0 && lines[index - 1][0] + 1 < line;
    return [followsGap && html('hr'), row];
  });
}

function sourceSection() {
  if (!report.sources.length)
    return empty(
        'The profile holds no source: no file was found where the ',
        'compiler had read it.');
  const annotations = lineAnnotations();
  const mostAborts = largest([...annotations.values()], line => line.aborts);
  const heat = ({file, lines}) => sum(
      lines, ([line]) => annotations.get(lineKey({file, line}))?.aborts ?? 0);
  return descending(report.sources, heat)
      .map(
          (source, index) => html(
              'details',
              {class: 'card flush file', open: index < openFiles && ''},
              html(
                  'summary', {}, html('b', {}, baseName(source.file)),
                  source.file.includes('/') && muted(source.file)),
              html(
                  'div', {class: 'listing'},
                  sourceLines(source, annotations, mostAborts))));
}
