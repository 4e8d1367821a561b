"use strict";
// A plain canvas, so that the view needs no WebGL, library or network.
(() => {
  const scene = JSON.parse(document.getElementById("scene-data").textContent);
  const canvas = document.getElementById("scene");
  const pen = canvas.getContext("2d");
  const linked = new Set(scene.edges.flatMap((edge) => edge.ends));
  const view = { turn: 1.1, tilt: 0.35, pointer: null };
  const PIXELS_PER_MM = 4.6;

  function project([x, y, z]) {
    const [front, up] = [y + 17, z - 6];
    const across = x * Math.cos(view.turn) - front * Math.sin(view.turn);
    const away = x * Math.sin(view.turn) + front * Math.cos(view.turn);
    return {
      x: canvas.width / 2 + PIXELS_PER_MM * across,
      y: canvas.height / 2 - PIXELS_PER_MM * (up * Math.cos(view.tilt) + away * Math.sin(view.tilt)),
      depth: away * Math.cos(view.tilt) - up * Math.sin(view.tilt),
    };
  }

  function dot(point, radius, colour) {
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(point.x, point.y, radius, 0, 2 * Math.PI);
    pen.fill();
  }

  function label(text, point) {
    pen.fillStyle = "#1c2733";
    pen.font = "26px system-ui, sans-serif";
    pen.fillText(text, point.x, point.y);
  }

  function draw() {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    for (const point of scene.cortex.map(project)) {
      dot(point, 2, point.depth < 0 ? "#56637044" : "#5663701a");
    }
    const points = scene.nodes.map((node) => project(node.place));
    pen.lineWidth = scene.edges.length < 60 ? 5 : 2;
    for (const { ends, colour } of scene.edges) {
      pen.strokeStyle = colour;
      pen.beginPath();
      for (const end of ends) pen.lineTo(points[end].x, points[end].y);
      pen.stroke();
    }
    const farToNear = [...points.keys()].sort((a, b) => points[b].depth - points[a].depth);
    for (const k of farToNear) {
      dot(points[k], linked.has(k) ? 11 : 4, linked.has(k) ? scene.nodes[k].colour : scene.idle);
    }
    for (const [side, place] of Object.entries({ L: [-85, -17, 6], R: [85, -17, 6], Front: [0, 90, 6] })) {
      label(side, project(place));
    }
    const near = (k) => Math.hypot(points[k].x - view.pointer.x, points[k].y - view.pointer.y) < 14;
    const pointed = view.pointer ? farToNear.findLast(near) : undefined;
    if (pointed !== undefined) label(scene.nodes[pointed].name, { x: 24, y: 44 });
  }

  function turn(across, down) {
    view.turn += across;
    view.tilt = Math.max(-1.57, Math.min(1.57, view.tilt + down));
    draw();
  }

  canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
  canvas.addEventListener("pointermove", (event) => {
    const scale = canvas.width / canvas.clientWidth;
    view.pointer = { x: event.offsetX * scale, y: event.offsetY * scale };
    const speed = event.buttons ? 0.01 : 0;
    turn(speed * event.movementX, speed * event.movementY);
  });
  canvas.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    if (!(event.key in steps)) return;
    event.preventDefault();
    turn(...steps[event.key].map((step) => 0.15 * step));
  });
  draw();
})();
