// Plays a day back. simrun/report/playback.py makes the data.
function playback(root, routes) {
  const [svg, slider, clock, button, speed, menu] =
    ["svg", "input", "output", "button", ".speed", ".route"].map((each) => root.querySelector(each));
  const ROW = 118, LEVEL = 31, STOP_WIDTH = 92, MODULE = 20;
  let route, columns, step, stops, buses, frame = null;

  function add(parent, tag, attributes, text = "") {
    const node = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return node;
  }

  function countUpTo(times, now) {
    let low = 0, high = times.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (times[middle] <= now) low = middle + 1; else high = middle;
    }
    return low;
  }

  const valueAt = ([times, values], now) => values[countUpTo(times, now) - 1] ?? 0;

  // The route is cut into rows like a line of text. A place between stops is a fraction.
  function point(place) {
    const row = Math.floor((place + 0.5) / columns);
    return [(place + 0.5 - row * columns) * step, row * ROW + 2 * LEVEL + 14];
  }

  function drawRoute() {
    const width = root.clientWidth, count = route.stops.length;
    const rows = Math.ceil(count / Math.max(2, Math.floor(width / STOP_WIDTH)));
    columns = Math.ceil(count / rows);
    step = width / columns;
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${Math.ceil(count / columns) * ROW}`);
    stops = route.stops.map((stop, position) => {
      const [x, y] = point(position);
      const group = add(svg, "g", { class: "stop", transform: `translate(${x} ${y})` });
      add(group, "title", {}, stop.name);
      add(group, "line", { x1: position ? -step / 2 : 0, x2: position < count - 1 ? step / 2 : 0 });
      const name = add(group, "text", { y: 29 }, stop.short);
      if (name.getComputedTextLength() > step - 6) {
        name.setAttribute("textLength", step - 6);
        name.setAttribute("lengthAdjust", "spacingAndGlyphs");
      }
      return [group, add(group, "circle", {}), add(group, "text", { class: "queue", y: 4 })];
    });
    buses = add(svg, "g", {});
    drawMoment();
  }

  function drawBus(trip, number, now, drawn) {
    const at = countUpTo(trip.arrive, now) - 1, isDriving = now > trip.depart[at];
    const share = isDriving ? (now - trip.depart[at]) / (trip.arrive[at + 1] - trip.depart[at]) : 0;
    const load = valueAt(trip.load, now), isHeld = trip.holds.some(([a, b]) => a <= now && now < b);
    const state = isHeld ? "held" : isDriving && trip.skips.includes(at + 1) ? "skips" : "";
    const size = Math.min(MODULE, 72 / trip.modules), length = size * trip.modules;
    const [centre, y] = point(at + share), half = Math.max(length / 2, state ? 46 : 30);
    const x = Math.min(Math.max(centre, half), columns * step - half);
    const level = drawn.some((b) => b.y === y && !b.level && Math.abs(b.x - x) < b.half + half);
    drawn.push({ x, y, half, level });
    const group = add(buses, "g", {
      class: `bus ${state}`,
      transform: `translate(${x} ${y - 27 - level * LEVEL})`,
      "data-trip": number,
      "data-place": at + share,
    });
    for (let module = 0; module < trip.modules; module++) {
      const left = length / 2 - (module + 1) * size, box = { x: left, height: 12, rx: 2 };
      const filled = Math.min(Math.max(load / route.places - module, 0), 1);
      add(group, "rect", { ...box, class: "module", width: size * 0.9 });
      add(group, "rect", { ...box, class: "riders", width: size * 0.9 * filled });
    }
    const label = add(group, "text", { y: -4 });
    add(label, "tspan", { "font-weight": 600 }, `${number}: `);
    add(label, "tspan", { class: "load" }, `${load}/${trip.modules * route.places}`);
    add(label, "tspan", { class: "state" }, state && ` ${state}`);
    if (state === "skips") stops[at + 1][0].classList.add("skipped");
  }

  function drawMoment() {
    const seconds = slider.valueAsNumber, now = 1000 * seconds, drawn = [];
    const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
    clock.value = parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
    slider.setAttribute("aria-valuetext", clock.value);
    stops.forEach(([group, circle, text], position) => {
      const waiting = valueAt(route.stops[position].queue, now);
      group.setAttribute("class", waiting ? "stop waiting" : "stop");
      circle.setAttribute("r", waiting ? Math.min(7 + Math.sqrt(waiting), 14) : 4);
      text.textContent = waiting || "";
    });
    buses.replaceChildren();
    route.trips.forEach((trip, index) => {
      if (trip.arrive[0] <= now && now <= trip.depart.at(-1)) drawBus(trip, index + 1, now, drawn);
    });
  }

  function stop() {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = "Play";
  }

  function play() {
    let seconds = slider.value === slider.max ? +slider.min : slider.valueAsNumber, before = null;
    button.textContent = "Pause";
    frame = requestAnimationFrame(function next(now) {
      seconds += ((now - (before ?? now)) / 1000) * speed.value;
      before = now;
      slider.value = Math.floor(seconds);
      drawMoment();
      if (seconds < +slider.max) frame = requestAnimationFrame(next); else stop();
    });
  }

  const starts = routes.map((each) => each.trips[0].arrive[0]);
  const ends = routes.map((each) => each.trips.at(-1).depart.at(-1));
  slider.min = Math.floor(Math.min(...starts) / 1000);
  slider.max = Math.ceil(Math.max(...ends) / 1000);
  slider.value = Math.round((+slider.min + +slider.max) / 2);
  for (const each of routes) menu.add(new Option(`Route ${each.name}`));
  menu.hidden = !routes[0].name;
  menu.onchange = () => { route = routes[menu.selectedIndex]; drawRoute(); };
  slider.oninput = () => { stop(); drawMoment(); };
  button.onclick = () => (frame === null ? play() : stop());
  addEventListener("resize", drawRoute);
  menu.onchange();
}
