// The ranked findings, each with its evidence and advice.

const foldedFindings = 5;
/// These judge the whole run, and have no cost.
const verdictKinds = ['no_problem', 'shared_processor', 'short_run'];

function findingCard(finding, index) {
  const places = tally(
      finding.places.map(place => ({place, count: 0})),
      ({place}) => lineKey(place));
  const links = (label, items) =>
      items.length > 0 && html('span', {}, muted(label), items);
  return html(
      'li', {class: 'card finding', id: `finding-${index + 1}`},
      html('span', {class: 'rank'}, index + 1), html('h3', {}, finding.title),
      !verdictKinds.includes(finding.kind) &&
          html(
              'div', {class: 'cost'}, html('b', {}, formatShare(finding.share)),
              muted(formatTime(finding.cost_ns)), shareBar(finding.share)),
      html(
          'div', {class: 'evidence'},
          finding.detail.map(line => html('p', {}, line)),
          finding.advice && html('p', {class: 'advice'}, finding.advice),
          html(
              'p', {class: 'links'},
              links('Blocks', finding.blocks.map(blockLink)),
              links('Lines', places.map(({place}) => placeLink(place))))));
}

function findingsSection() {
  if (!report.findings.length)
    return empty(
        'No findings: nothing that the profiler looks for cost much time.');
  const cards = report.findings.map(findingCard);
  const list = html('ol', {class: 'findings'}, cards);
  return [
    list,
    foldButton(
        list, cards.length, foldedFindings,
        count => cards.forEach((each, index) => each.hidden = index >= count)),
  ];
}
