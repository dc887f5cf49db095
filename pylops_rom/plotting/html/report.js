// Without this script every gather is shown, one below the other.
for (const viewer of document.querySelectorAll(".shots")) {
  const slider = viewer.querySelector("input");
  const figures = viewer.querySelectorAll("figure");
  const show = () => figures.forEach((figure, index) => (figure.hidden = index !== Number(slider.value)));
  slider.parentElement.hidden = figures.length < 2;
  slider.addEventListener("input", show);
  show();
}
