// The page of `tmdb report --html`. The build joins the scripts of this folder
// into one, in the order of CMakeLists.txt, and this file runs last.
//
// Profile.js parses the report, which is embedded in the page as JSON, into the
// global `report`. Each section then has a file, with one function that returns
// the section's elements. They build on Dom.js, which makes elements, Format.js
// and Table.js. Nothing is ever parsed as markup, so text from the profiled
// program stays text.
//
// This file puts the sections on the page, and opens whatever a link leads to.

const sections = [
  ['findings', 'Findings', findingsSection],
  ['blocks', 'Blocks', blocksSection],
  ['conflicts', 'Who aborts whom', conflictsSection],
  ['variables', 'Hot variables', variablesSection],
  ['timeline', 'Timeline', timelineSection],
  ['source', 'Source', sourceSection],
  ['locks', 'Locks', locksSection],
];

/// Unfolds whatever hides the target of a link, and returns the target. Lists
/// and tables do their part when they hear the event `reveal`.
function reveal(fragment) {
  const target = document.getElementById(fragment.slice(1));
  target?.closest('details')?.setAttribute('open', '');
  target?.dispatchEvent(new Event('reveal', {bubbles: true}));
  // On a narrow screen, the table may have been left at its empty right side.
  target?.closest('.scroll')?.scrollTo({left: 0});
  return target;
}

/// Catches errors, so that a damaged part of a profile spoils only the section
/// that shows it.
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
redrawDiagrams();
addEventListener('resize', redrawDiagrams);

addEventListener('click', ({target}) => {
  const link = target.closest('a[href]');
  if (link) reveal(link.getAttribute('href'));
});
const revealLocation = () => reveal(location.hash)?.scrollIntoView();
addEventListener('hashchange', revealLocation);
revealLocation();
