// The history view: rises by day, chair tests, and the latest movements.

const { EVENTS, Refusal, TEST_NAMES, byId, element, get, sentence, setNotice, sleep } = await import(
  `./shared.js${new URL(import.meta.url).search}`
);

const REFRESH_MS = 15000;
const READ_WITHIN_MS = 30000;

let visit = null;

export function close() {
  visit = null;
}

export async function open(sensor) {
  const mine = (visit = { shown: null });
  for (const id of ["days", "tests", "events"]) byId(id).replaceChildren();
  while (visit === mine) {
    try {
      const history = document.hidden ? null : await get("history", { sensor: sensor.name }, READ_WITHIN_MS);
      if (history && visit === mine && mine.shown !== (mine.shown = JSON.stringify(history))) show(history);
      setNotice(byId("history-problem"), null);
    } catch (error) {
      setNotice(byId("history-problem"), error instanceof Refusal ? sentence(error.message) : null);
    }
    await sleep(REFRESH_MS);
  }
}

function dayBar({ day, rises, median_rise_s }, most) {
  const date = (options) => new Date(day).toLocaleDateString("en-GB", { timeZone: "UTC", ...options });
  const typical = median_rise_s === null ? "" : `, typically ${median_rise_s.toFixed(1)} s each`;
  const words = `${date({ dateStyle: "full" })}: ${rises} ${rises === 1 ? "rise" : "rises"}${typical}`;
  const bar = element("i", { ariaHidden: "true" });
  bar.style.height = `${(9 * rises) / most}rem`;
  return element(
    "li",
    { title: words },
    element("span", { className: "unseen" }, words),
    element("b", { ariaHidden: "true" }, rises ? String(rises) : ""),
    bar,
    element("span", { ariaHidden: "true" }, date({ weekday: "narrow" }), element("br"), date({ day: "numeric" })),
  );
}

function score(test) {
  if (!test.valid) return "Did not count";
  return test.kind === "30s" ? `${test.repetitions} ${test.repetitions === 1 ? "rise" : "rises"}` : `${test.total_s.toFixed(1)} s`;
}

function show({ days, events, chair_tests, time_zone }) {
  const format = { timeZone: time_zone, day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };
  const when = (time_s) => element("span", { className: "quiet" }, new Date(time_s * 1000).toLocaleString("en-GB", format));
  const fill = (id, rows) => byId(id).replaceChildren(...(rows.length ? rows : [element("p", { className: "quiet" }, "None yet.")]));
  const row = (tag, name, time_s, value) =>
    element(tag, { className: "row" }, element("span", {}, name, " ", when(time_s)), element("b", {}, value));

  const most = Math.max(1, ...days.map((day) => day.rises));
  fill("days", days.map((day) => dayBar(day, most)));
  fill("events", events.map((each) => row("p", EVENTS[each.event_type].name, each.time_s, `${each.duration_s.toFixed(1)} s`)));
  fill("tests", chair_tests.map((test) => {
    const summary = row("summary", TEST_NAMES[test.kind], test.time_s, score(test));
    return element("details", {}, summary, element("p", {}, test.sentences.join(" ")));
  }));
}
