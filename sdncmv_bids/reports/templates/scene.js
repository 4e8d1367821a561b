// The view that can be turned: the cortex, and over it the edges and nodes, which show through.
(() => {
  const scene = JSON.parse(document.getElementById("scene-data").textContent);
  const canvas = document.getElementById("scene");
  const controls = document.getElementById("scene-controls");
  const caption = document.getElementById("scene-name");
  const pen = canvas.getContext("2d");
  const renderSurface = makeSurface(scene);
  const QUARTER = Math.PI / 2;
  const VIEWS = { Left: [-QUARTER, 0], Right: [QUARTER, 0], Above: [0, QUARTER], Front: [2 * QUARTER, 0] };
  const SIDES = { L: [-84, -17, 8], R: [84, -17, 8], Front: [0, 86, 8] };
  const INK = "#1c2733";
  // Start on the side that has more to show, and from high enough to see both.
  const lean = scene.nodes.reduce((sum, node) => sum + (node.colour ? Math.sign(node.place[0]) : 0), 0);
  const view = { turn: lean > 1 ? 1.75 : -1.75, tilt: 0.55, dragging: false, waiting: false, marks: [], surface: null };
  // Dots for the hidden ones among very many regions would bury the cortex, so only deep ones get one.
  const crowded = scene.nodes.filter((node) => node.colour).length > 40;
  const shown = (name) => Boolean(controls.querySelector(`[name=${name}]`)?.checked);

  function camera() {
    const [sin, cos] = [Math.sin(view.turn), Math.cos(view.turn)];
    const [rise, level] = [Math.sin(view.tilt), Math.cos(view.tilt)];
    const up = [-sin * rise, cos * rise, level];
    const towards = [sin * level, -cos * level, rise];
    const pixelsPerMm = 4.7 - 1.2 * Math.abs(rise); // The brain is longer than it is high.
    function project(x, y, z) {
      const front = y + 17;
      const high = z - 8;
      return {
        x: canvas.width / 2 + pixelsPerMm * (x * cos + front * sin),
        y: canvas.height / 2 - pixelsPerMm * (x * up[0] + front * up[1] + high * up[2]),
        nearness: x * towards[0] + front * towards[1] + high * towards[2],
      };
    }
    return { project, up, towards };
  }

  function drawEdges(edges, points) {
    for (const [colour, extra] of edges.length < 60 ? [["#ffffffb0", 4], [null, 0]] : [[null, 0]]) {
      pen.lineWidth = (edges.length < 60 ? 5 : 1.6) + extra;
      for (const edge of edges) {
        pen.strokeStyle = colour ?? edge.colour;
        pen.beginPath();
        for (const end of edge.ends) pen.lineTo(points[end].x, points[end].y);
        pen.stroke();
      }
    }
  }

  function drawMarks(marks) {
    pen.strokeStyle = INK;
    pen.lineWidth = 1.5;
    for (const { node, x, y, nearness } of marks) {
      pen.globalAlpha = nearness < 0 ? 0.45 : 1; // Else the far side would pass for the near one.
      pen.fillStyle = (shown("regions") && scene.nodes[node].colour) || "#fff";
      pen.beginPath();
      pen.arc(x, y, marks.length < 40 ? 9 : 5, 0, 4 * QUARTER);
      pen.fill();
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  function drawSides(project) {
    Object.assign(pen, { fillStyle: "#566370", font: "22px system-ui, sans-serif", textAlign: "center" });
    for (const [side, place] of Object.entries(SIDES)) {
      const point = project(...place);
      if (Math.abs(point.nearness) < 60) pen.fillText(side, point.x, point.y);
    }
  }

  function draw() {
    const eye = camera();
    view.waiting = false;
    view.surface = renderSurface(eye, canvas, view.dragging ? 0.5 : 1, shown);
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(view.surface.picture, 0, 0, canvas.width, canvas.height);
    const points = scene.nodes.map(({ place }, node) => ({ node, ...eye.project(...place) }));
    const edges = ["indirect", "direct"].filter(shown).flatMap((kind) => scene.edges[kind]);
    const linked = new Set(edges.flatMap((edge) => edge.ends));
    const painted = crowded ? view.surface.cortical : view.surface.visible;
    const unseen = (node) => shown("regions") && scene.nodes[node].colour && !painted.has(node);
    view.marks = points.filter(({ node }) => linked.has(node) || unseen(node));
    view.marks.sort((a, b) => a.nearness - b.nearness);
    drawEdges(edges, points);
    drawMarks(view.marks);
    drawSides(eye.project);
  }

  function turn(across, down) {
    view.turn += across;
    view.tilt = Math.max(-QUARTER, Math.min(QUARTER, view.tilt + down));
    caption.textContent = "";
    if (!view.waiting) requestAnimationFrame(draw);
    view.waiting = true;
  }

  function name(event) {
    const scale = canvas.width / canvas.clientWidth;
    const point = { x: event.offsetX * scale, y: event.offsetY * scale };
    const mark = view.marks.findLast(({ x, y }) => Math.hypot(x - point.x, y - point.y) < 12);
    const node = scene.nodes[mark ? mark.node : view.surface.nodeAt(point)];
    caption.textContent = node ? `${node.name}, ${node.module}${node.q ? `; q = ${node.q}` : ""}` : "";
  }

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    view.dragging = true;
  });
  canvas.addEventListener("lostpointercapture", (event) => {
    view.dragging = false;
    draw();
    name(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (view.dragging) turn(-0.01 * event.movementX, 0.01 * event.movementY);
    else name(event);
  });
  canvas.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    if (!(event.key in steps)) return;
    event.preventDefault();
    turn(...steps[event.key].map((step) => 0.15 * step));
  });
  controls.addEventListener("click", ({ target }) => {
    if (target.dataset.view) [view.turn, view.tilt] = VIEWS[target.dataset.view];
    draw();
  });
  draw();
})();
