// Names the cell under the pointer. Users' text goes in as text, and never as markup.
const { names, columns, spots } = JSON.parse(document.getElementById("cells").textContent);
const tip = document.getElementById("tip");
const ring = document.getElementById("ring");

function nearest(figure, x, y) {
  let best = -1;
  let least = figure.reach;
  figure.x.forEach((own, spot) => {
    const gap = Math.hypot(own - x, figure.y[spot] - y);
    if (gap < least) {
      best = spot;
      least = gap;
    }
  });
  return best;
}

function describe(row) {
  const name = document.createElement("strong");
  name.textContent = names[row];
  const list = document.createElement("dl");
  for (const [title, values] of columns) {
    if (values[row] !== null) {
      list.appendChild(document.createElement("dt")).textContent = title;
      list.appendChild(document.createElement("dd")).textContent = values[row];
    }
  }
  tip.replaceChildren(name, list);
}

function hide() {
  tip.hidden = ring.hidden = true;
}

function point(event) {
  const figure = spots[event.target.id];
  const box = event.target.getBoundingClientRect();
  const x = (event.clientX - box.left) / box.width;
  const y = (event.clientY - box.top) / box.width;
  const spot = figure ? nearest(figure, x, y) : -1;
  if (spot < 0) {
    return hide();
  }
  describe(figure.rows[spot]);
  tip.hidden = ring.hidden = false;
  const left = box.left + figure.x[spot] * box.width;
  const top = box.top + figure.y[spot] * box.width;
  const radius = 0.8 * figure.reach * box.width;
  ring.style.left = `${left - radius}px`;
  ring.style.top = `${top - radius}px`;
  ring.style.width = ring.style.height = `${2 * radius}px`;
  const fitsRight = left + radius + tip.offsetWidth + 24 < innerWidth;
  const beside = fitsRight ? left + radius + 8 : left - radius - 8 - tip.offsetWidth;
  tip.style.left = `${Math.max(beside, 0)}px`;
  tip.style.top = `${Math.max(Math.min(top - radius, innerHeight - tip.offsetHeight - 8), 0)}px`;
}

addEventListener("pointermove", point);
addEventListener("pointerdown", point);
addEventListener("scroll", hide);
