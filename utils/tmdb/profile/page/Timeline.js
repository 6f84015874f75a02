// A chart of each thread's time over the run, with one lane for each thread,
// and a close-up of single attempts.

const attemptsInCloseUp = 60;

const intervalTimes = interval => splitTime(...interval.slice(0, 4));

const threadsInOrder = [...report.threads].sort(
    (one, another) =>
        one.label.localeCompare(another.label, 'en', {numeric: true}));

/// The thread's label, without the process if all threads are of one process.
function laneLabel({label}) {
  const process = label.match(/^process \d+, /)?.[0];
  const isOnly =
      process && report.threads.every(each => each.label.startsWith(process));
  return isOnly ? label.slice(process.length) : label;
}

function timeAxis(begin, end) {
  return html(
      'div', {class: 'axis'},
      [0, 0.25, 0.5, 0.75, 1].map(
          part =>
              html('span', {}, formatTime(Math.round(part * (end - begin))))));
}

/// drawLane(thread) gives shapes in a box 1,000 wide and 1 high, and
/// attributesOf(thread) any more attributes of the box.
function lanes(threads, drawLane, axis, attributesOf = () => ({})) {
  const rows = threads.map(
      thread =>
          [html(
               'span', {class: 'thread', title: thread.label},
               laneLabel(thread)),
           svg('svg', {
             viewBox: '0 0 1000 1',
             preserveAspectRatio: 'none',
             role: 'img',
             'aria-label': thread.label,
             ...attributesOf(thread)
           },
               drawLane(thread)),
  ]);
  const height = Math.max(14, Math.min(44, 400 / threads.length));
  return styled(
      html('div', {class: 'lanes'}, rows, html('span'), axis), '--lane-height',
      `${Math.round(height)}px`);
}

/// One stepped area for each kind of time. The tallest is drawn first, so that
/// each of the others covers its lower part.
function stackedAreas(thread, duration) {
  const step = 1000 * thread.interval_ns / duration;
  const area = ({kind}, layer) => {
    const steps = thread.intervals.map(intervalTimes).map((times, index) => {
      // Times are estimates, so their sum may exceed the interval.
      const whole = Math.max(thread.interval_ns, sum(times));
      const top = 1 - sum(times.slice(0, layer + 1)) / whole;
      return `V${top.toFixed(3)}H${((index + 1) * step).toFixed(2)}`;
    });
    return svg('path', {class: kind, d: `M0 1${steps.join('')}V1z`});
  };
  return timeKinds.map(area).reverse();
}

function describeInterval(thread, index) {
  const interval = thread.intervals[index];
  const start =
      `${thread.label} at ${formatTime(index * thread.interval_ns)}: `;
  if (!interval?.some(Boolean)) return `${start}no transactions`;
  const times = intervalTimes(interval);
  const whole = Math.max(thread.interval_ns, sum(times));
  const shares = timeKinds.map(
      ({label}, index) =>
          `${formatShare(times[index], whole)} ${label.toLowerCase()}`);
  return `${start}${shares.join('; ')}; ` +
      `${counted(interval[4], 'commit')} and ${counted(interval[5], 'abort')}`;
}

/// The attributes and handlers that make a lane a slider over its intervals. So
/// it can be read with a mouse, a finger, the keys or a screen reader.
function laneControls(thread, duration, cursor, readout) {
  const length = Math.max(1, thread.interval_ns);
  const last = Math.max(0, Math.ceil(duration / length) - 1);
  let chosen = 0;
  const choose = (lane, index) => {
    chosen = Math.max(0, Math.min(last, index));
    readout.textContent = describeInterval(thread, chosen);
    fill(
        lane, {'aria-valuenow': chosen, 'aria-valuetext': readout.textContent},
        []);
    const middle = 1000 * (chosen + 0.5) * length / duration;
    lane.append(fill(cursor, {x1: middle, x2: middle}, []));
  };
  const point = ({clientX, currentTarget: lane}) => {
    const {left, width} = lane.getBoundingClientRect();
    choose(lane, Math.floor((clientX - left) / width * duration / length));
  };
  const keydown = event => {
    const page = Math.ceil(last / 10);
    const index = {
      ArrowLeft: chosen - 1,
      ArrowRight: chosen + 1,
      PageDown: chosen - page,
      PageUp: chosen + page,
      Home: 0,
      End: last
    }[event.key];
    if (index === undefined) return;
    event.preventDefault();
    choose(event.currentTarget, index);
  };
  return {
    role: 'slider',
    tabindex: 0,
    'aria-valuemin': 0,
    'aria-valuemax': last,
    'aria-valuenow': 0,
    focus: ({currentTarget}) => choose(currentTarget, chosen),
    pointerdown: point,
    pointermove: point,
    keydown
  };
}

function overview() {
  const duration = Math.max(1, report.duration_ns);
  const readout = note(
      'A full lane is a thread that is always in a transaction. For its ',
      'figures, point at a lane or touch it, or use Tab and the arrow keys.');
  readout.classList.add('readout');
  const cursor = svg('line', {class: 'cursor', y2: 1});
  return [
    timeLegend(),
    lanes(
        threadsInOrder, thread => stackedAreas(thread, duration),
        timeAxis(0, duration),
        thread => laneControls(thread, duration, cursor, readout)),
    readout
  ];
}

function attemptShape(attempt, begin, end) {
  const scale = 1000 / Math.max(1, end - begin);
  const length = attempt.end_ns - attempt.begin_ns;
  const aborted = !['commit', 'cancel'].includes(attempt.outcome);
  const alone = !['speculative', 'solo'].includes(attempt.mode);
  const name = blockName(attempt.block);
  return svg(
      'a', {href: `#block-${attempt.block}`},
      svg('title', {},
          `${name}\n${attempt.outcome}, ${attempt.mode}, ` +
              formatTime(length)),
      svg('rect', {
        class: aborted ? 'wasted' :
            alone      ? 'serial' :
                         'useful',
        x: (attempt.begin_ns - begin) * scale,
        y: aborted ? 0 : 0.5,
        width: Math.max(2, length * scale),
        height: 0.5
      }));
}

function closeUp() {
  const attempts = descending(
      report.threads.flatMap(thread => thread.attempts),
      attempt => -attempt.begin_ns);
  if (!attempts.length) return null;
  const view = html('div');
  const show = first => {
    const chosen = attempts.slice(first, first + attemptsInCloseUp);
    const begin = chosen[0].begin_ns,
          end = largest(chosen, each => each.end_ns);
    const shapes = thread =>
        thread.attempts
            .filter(each => each.end_ns >= begin && each.begin_ns <= end)
            .map(each => attemptShape(each, begin, end));
    refill(
        view,
        lanes(
            threadsInOrder.filter(thread => shapes(thread).length), shapes,
            timeAxis(begin, end)),
        note(
            `From ${formatTime(begin)} into the run. Aborts are above, `,
            'commits below. Only some attempts are kept, so a gap need ',
            'not be idle time.'));
  };
  show(0);
  return html(
      'details', {}, html('summary', {}, 'Single attempts'), html('input', {
        type: 'range',
        'aria-label': 'First attempt',
        value: 0,
        max: Math.max(0, attempts.length - attemptsInCloseUp),
        input: ({target}) => show(target.valueAsNumber)
      }),
      view);
}

function timelineSection() {
  if (!report.threads.length) return empty('No thread ran a transaction.');
  return card(overview(), closeUp());
}
