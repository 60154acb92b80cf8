// Keeps a stream of news from taking all of the browser's time, so that the page still answers a click.

// Without a graphics card one drawing of a molecule takes tenths of a second, and a scan may send many points in that time.
const REST_PER_DRAWING = 3;
const LONGEST_REST_MS = 2000;

/** `request` draws at once, or once for all requests when the rest after the last drawing is over. `finish` draws what is owed. */
export function paced(draw) {
  let [rest, isOwed] = [null, false];
  function request() {
    isOwed = rest !== null;
    if (isOwed) return;
    const began = performance.now();
    draw();
    rest = setTimeout(finish, Math.min(REST_PER_DRAWING * (performance.now() - began), LONGEST_REST_MS));
  }
  function finish() {
    clearTimeout(rest);
    rest = null;
    if (isOwed) request();
  }
  return { request, finish };
}
