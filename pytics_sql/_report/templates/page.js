// Draw one chart at a time, the nearest to the screen first, so that the page is usable at once.
(async () => {
  const options = {
    actions: { export: true, source: false, compiled: false, editor: false },
    scaleFactor: 2,
    config: { aria: false, axis: { labelFontSize: 11, titleFontSize: 12, gridColor: "#f0f0f0" } },
  };
  const distance = (chart) => Math.abs(chart.getBoundingClientRect().top);
  const waiting = [...document.querySelectorAll(".chart")];
  while (waiting.length) {
    const chart = waiting.sort((a, b) => distance(a) - distance(b)).shift();
    const spec = JSON.parse(chart.nextElementSibling.textContent);
    try {
      await vegaEmbed(chart, spec, { ...options, renderer: "canvas" });
    } catch (error) {
      chart.textContent = `This chart could not be drawn. ${error}`;
      console.error(error);
    }
    await new Promise((resume) => setTimeout(resume, 10));
  }
  document.body.dataset.drawn = "all";
})();
