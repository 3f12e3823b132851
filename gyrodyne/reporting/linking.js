// Gives all plots one span of time, and marks on each the moment that the view shows.
const plots = pageData.linked.plots.map(name => document.getElementById(name));
const slider = document.getElementById("time");
let following = false;

function markMoment() {
  if (!slider) return;
  const time = pageData.scene.times[slider.value];
  for (const plot of plots) {
    const {xaxis, _size: area} = plot._fullLayout;
    const share = (time - xaxis.range[0]) / (xaxis.range[1] - xaxis.range[0]);
    plot.moment ??= plot.appendChild(document.createElement("div"));
    plot.moment.className = "moment";
    plot.moment.hidden = !(share >= 0 && share <= 1);
    Object.assign(plot.moment.style, {
      left: `${area.l + share * area.w}px`, top: `${area.t}px`, height: `${area.h}px`,
    });
  }
}

function follow(leader) {
  if (following) return;
  following = true;
  const range = [...leader._fullLayout.xaxis.range];
  const behind = plots.filter(plot => String(plot._fullLayout.xaxis.range) !== String(range));
  Promise.all(behind.map(plot => Plotly.relayout(plot, {"xaxis.range": [...range]})))
    .finally(() => { following = false; markMoment(); });
}

function showMoment(time) {
  const distances = pageData.scene.times.map(each => Math.abs(each - time));
  slider.value = distances.indexOf(Math.min(...distances));
  slider.dispatchEvent(new Event("input"));
}

for (const plot of plots) {
  plot.on("plotly_relayout", () => follow(plot));
  if (slider) plot.on("plotly_click", click => showMoment(click.points[0].x));
}
slider?.addEventListener("input", markMoment);
markMoment();
