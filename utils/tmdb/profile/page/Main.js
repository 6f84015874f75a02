// Puts the sections on the page, and opens whatever a link leads to.

const sections = [
  ['findings', 'Findings', findingsSection],
  ['blocks', 'Blocks', blocksSection],
  ['conflicts', 'Who aborts whom', conflictsSection],
  ['variables', 'Hot variables', variablesSection],
  ['timeline', 'Timeline', timelineSection],
  ['source', 'Source', sourceSection],
  ['locks', 'Locks', locksSection],
];

function reveal(fragment) {
  const target = document.getElementById(fragment.slice(1));
  target?.closest('details')?.setAttribute('open', '');
  target?.dispatchEvent(new Event('reveal', {bubbles: true}));
  // On a narrow screen, the table may have been left at its empty right side.
  target?.closest('.scroll')?.scrollTo({left: 0});
  return target;
}

/// A damaged part of a profile costs only the section that shows it.
function drawSection(content) {
  try {
    return content();
  } catch (error) {
    reportError(error);
    return html(
        'p', {class: 'warning'}, `This part cannot be shown: ${error.message}`);
  }
}

document.title = `${baseName(report.command[0] ?? '')} · tmdb profile`;
refill(document.querySelector('header'), summary());
refill(
    document.querySelector('nav'),
    html(
        'div', {},
        sections.map(([id, title]) => html('a', {href: `#${id}`}, title))));
refill(
    document.querySelector('main'),
    sections.map(
        ([id, title, content]) => html(
            'section', {id}, html('h2', {}, title), drawSection(content))));
redrawPictures();
addEventListener('resize', redrawPictures);

addEventListener('click', ({target}) => {
  const link = target.closest('a[href]');
  if (link) reveal(link.getAttribute('href'));
});
const revealLocation = () => reveal(location.hash)?.scrollIntoView();
addEventListener('hashchange', revealLocation);
revealLocation();
