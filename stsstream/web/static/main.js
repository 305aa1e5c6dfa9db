// Which sensor and which view are shown, and whether the service can be reached.

const load = (name) => import(`./${name}.js${new URL(import.meta.url).search}`);
const [shared, live, past, test] = await Promise.all(["shared", "live", "history", "test"].map(load));
const { Refusal, byId, element, get, setNotice, setText, sleep, whoWears } = shared;

const REFRESH_MS = 500;
const LISTED_SENSORS = 12;
const VIEWS = { live, test, history: past };
const TITLES = { live: "Live", test: "Chair test", history: "History" };

let chosen = null; // the sensor, as last described
let wantedName = new URLSearchParams(location.search).get("sensor");
let view;
let sensorCount = null;
const chips = new Map();

function choose(sensor) {
  const changed = sensor?.name !== chosen?.name;
  chosen = sensor;
  if (sensor) wantedName = sensor.name;
  if (changed) open();
  if (!sensor) return;
  for (const heading of document.querySelectorAll(".who")) {
    const where = `on the ${sensor.placement.replace("_", " ")}`;
    const text = sensor.wearer ? `${sensor.name}, ${where}` : `Sensor ${where}`;
    if (heading.textContent !== `${whoWears(sensor)} ${text}`) {
      heading.replaceChildren(whoWears(sensor), " ", element("small", {}, text));
    }
  }
  for (const [name, chip] of chips) chip.ariaPressed = String(name === sensor.name);
  byId("simulated").hidden = !sensor.simulated;
  VIEWS[view].update?.(sensor);
}

function open() {
  VIEWS[view]?.close();
  view = Object.hasOwn(VIEWS, location.hash.slice(1)) ? location.hash.slice(1) : "live";
  document.title = `${TITLES[view]} · stsstream`;
  document.body.dataset.view = view;
  for (const name of Object.keys(VIEWS)) byId(name).hidden = name !== view || !chosen;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${view}` ? "page" : null;
  if (chosen) VIEWS[view].open(chosen);
}

function newChip(name) {
  const chip = element("button", { type: "button" }, element("b"), element("span"));
  chip.onclick = () => {
    const address = new URL(location);
    address.searchParams.set("sensor", name);
    history.replaceState(null, "", address);
    choose(chip.sensor);
  };
  chips.set(name, chip);
  return chip;
}

// Chips are kept from one refresh to the next, so that the keyboard's focus is too.
function list(sensors) {
  const names = new Set(sensors.map((sensor) => sensor.name));
  for (const [name, chip] of chips) {
    if (names.has(name)) continue;
    chip.remove();
    chips.delete(name);
  }
  sensors.forEach((sensor, place) => {
    const chip = chips.get(sensor.name) ?? newChip(sensor.name);
    chip.sensor = sensor;
    chip.className = sensor.online ? "online" : "";
    setText(chip.firstChild, sensor.wearer ? `${sensor.wearer} · ${sensor.name}` : sensor.name);
    setText(chip.lastChild, `${live.postureOf(sensor)} · ${sensor.rises_today} today`);
    const there = byId("sensors").children[place] ?? null;
    if (there !== chip) byId("sensors").insertBefore(chip, there);
  });
  const crowded = sensorCount > LISTED_SENSORS;
  byId("chooser").hidden = sensorCount < 2;
  byId("finder").hidden = !crowded;
  setText(byId("more"), crowded ? `Showing ${sensors.length} of ${sensorCount} sensors.` : "");
}

async function findWanted(listed) {
  const name = wantedName;
  const found = name === null ? listed[0] : listed.find((sensor) => sensor.name === name);
  if (found || name === null) return found ?? null;
  try {
    return (await get("sensors", { sensor: name }))[0];
  } catch (error) {
    // Never another sensor in its place: it may be another person's.
    if (error instanceof Refusal) return null;
    throw error;
  }
}

async function refresh() {
  const parameters = { limit: LISTED_SENSORS, search: byId("search").value };
  const [service, sensors] = await Promise.all([get("service"), get("sensors", parameters)]);
  sensorCount = service.sensors;
  list(sensors);
  const name = wantedName;
  const sensor = await findWanted(sensors);
  if (name === wantedName) choose(sensor);
  byId("waiting").hidden = chosen !== null;
  if (!chosen && sensorCount) byId("chooser").hidden = false;
  return service.store_problem && `Results cannot be saved (${service.store_problem}). Check the disk and its free space.`;
}

addEventListener("hashchange", () => {
  open();
  if (chosen) choose(chosen);
  byId(view).querySelector("h1").focus();
  scrollTo(0, 0);
});
open();

for (;;) {
  if (!document.hidden || view === "test") {
    try {
      setNotice(byId("trouble"), await refresh());
      document.body.classList.remove("stale");
    } catch (error) {
      const text = error.status === 401
        ? "The token has changed. Open this page again with the new one."
        : "The connection to stsstream is lost. This page keeps trying by itself.";
      setNotice(byId("trouble"), text);
      document.body.classList.add("stale");
    }
  }
  await sleep(REFRESH_MS);
}
