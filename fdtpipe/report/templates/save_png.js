// A button under each picture, which saves it as PNG. The page's policy lets an image come only from a data: address.
(() => {
  const SCALE = 2;
  const MARGIN = 16;
  const LONGEST_SIDE = 16000; // Browsers refuse a larger canvas.

  async function pngOf(svg) {
    const image = new Image();
    image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
    await image.decode();
    const scale = Math.min(SCALE, LONGEST_SIDE / Math.max(image.width, image.height));
    const canvas = document.createElement("canvas");
    canvas.width = Math.round(scale * image.width) + 2 * MARGIN;
    canvas.height = Math.round(scale * image.height) + 2 * MARGIN;
    const context = canvas.getContext("2d");
    context.fillStyle = "white";
    context.fillRect(0, 0, canvas.width, canvas.height);
    context.drawImage(image, MARGIN, MARGIN, scale * image.width, scale * image.height);
    return new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
  }

  async function save(svg, name) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await pngOf(svg));
    link.download = `${name}.png`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  document.querySelectorAll(".fit > svg, .scroll > svg").forEach((svg, k) => {
    const name = svg.getAttribute("aria-label") ?? `Chart ${k + 1}`;
    const button = document.createElement("button");
    button.className = "save-png";
    button.textContent = "Save as PNG";
    button.setAttribute("aria-label", `Save as PNG: ${name}`);
    button.onclick = () => save(svg, name).catch(() => (button.textContent = "This browser could not save it"));
    svg.after(button);
  });
})();
