"use strict";
// Fills the cortex's triangles pixel by pixel, so that the view needs no WebGL, library or network.
function makeSurface(scene) {
  const unpack = (text, Kind) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const places = Float32Array.from(unpack(scene.vertices, Int16Array), (v) => v / scene.stepsPerMm);
  const normals = Float32Array.from(unpack(scene.normals, Int8Array), (v) => v / 127);
  const faces = unpack(scene.faces, Uint16Array);
  const tone = unpack(scene.tone, Uint8Array);
  const owners = unpack(scene.owners, Int16Array);
  const [xs, ys, zs, reds, greens, blues] = Array.from({ length: 6 }, () => new Float32Array(tone.length));
  const PLAIN = [232, 230, 226];
  const channels = (hex) => [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16));
  const colours = scene.nodes.map((node) => (node.colour ? channels(node.colour) : PLAIN));
  const cortical = new Set(owners);
  const layers = new Map();

  function layerOf(width, height) {
    if (!layers.has(width)) {
      const canvas = Object.assign(document.createElement("canvas"), { width, height });
      const [nearness, nodes] = [new Float32Array(width * height), new Int16Array(width * height)];
      layers.set(width, { canvas, width, height, nearness, nodes, image: new ImageData(width, height) });
    }
    return layers.get(width);
  }

  function light({ project, towards, up }, zoom, painted) {
    const lamp = towards.map((value, k) => 0.92 * value + 0.38 * up[k]);
    for (let v = 0, k = 0; v < tone.length; v++, k += 3) {
      const point = project(places[k], places[k + 1], places[k + 2]);
      xs[v] = point.x * zoom;
      ys[v] = point.y * zoom;
      zs[v] = point.nearness;
      const facing = normals[k] * lamp[0] + normals[k + 1] * lamp[1] + normals[k + 2] * lamp[2];
      const shade = (0.52 + 0.5 * Math.max(0, facing)) * (0.75 + tone[v] / 1020);
      const colour = painted && owners[v] >= 0 ? colours[owners[v]] : PLAIN;
      reds[v] = colour[0] * shade;
      greens[v] = colour[1] * shade;
      blues[v] = colour[2] * shade;
    }
  }

  function fill({ width, height, nearness, nodes, image: { data } }, a, b, c) {
    const area = (xs[b] - xs[a]) * (ys[c] - ys[a]) - (xs[c] - xs[a]) * (ys[b] - ys[a]);
    if (area >= 0) return; // It faces away.
    const left = Math.max(0, Math.ceil(Math.min(xs[a], xs[b], xs[c])));
    const right = Math.min(width - 1, Math.max(xs[a], xs[b], xs[c]));
    const bottom = Math.min(height - 1, Math.max(ys[a], ys[b], ys[c]));
    for (let y = Math.max(0, Math.ceil(Math.min(ys[a], ys[b], ys[c]))); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const u = ((xs[b] - x) * (ys[c] - y) - (xs[c] - x) * (ys[b] - y)) / area;
        const v = ((xs[c] - x) * (ys[a] - y) - (xs[a] - x) * (ys[c] - y)) / area;
        const w = 1 - u - v;
        if (u < 0 || v < 0 || w < -1e-6) continue;
        const pixel = y * width + x;
        const z = u * zs[a] + v * zs[b] + w * zs[c];
        if (z <= nearness[pixel]) continue;
        nearness[pixel] = z;
        nodes[pixel] = owners[u > v && u > w ? a : v > w ? b : c];
        data[4 * pixel] = u * reds[a] + v * reds[b] + w * reds[c];
        data[4 * pixel + 1] = u * greens[a] + v * greens[b] + w * greens[c];
        data[4 * pixel + 2] = u * blues[a] + v * blues[b] + w * blues[c];
        data[4 * pixel + 3] = 255;
      }
    }
  }

  // Returns the picture at `zoom` times the target's size, and what lies under each point of it.
  function render(camera, target, zoom, shown) {
    const layer = layerOf(target.width * zoom, target.height * zoom);
    layer.nearness.fill(-Infinity);
    layer.nodes.fill(-1);
    layer.image.data.fill(0);
    light(camera, zoom, shown("regions"));
    const half = faces.length / 2;
    const end = shown("right") ? faces.length : half;
    for (let k = shown("left") ? 0 : half; k < end; k += 3) fill(layer, faces[k], faces[k + 1], faces[k + 2]);
    layer.canvas.getContext("2d").putImageData(layer.image, 0, 0);
    const pixel = ({ x, y }) => Math.floor(y * zoom) * layer.width + Math.floor(x * zoom);
    return {
      picture: layer.canvas,
      nodeAt: (point) => layer.nodes[pixel(point)] ?? -1,
      cortical,
      visible: new Set(shown("regions") ? layer.nodes.filter((node, k, all) => node !== all[k - 1]) : []),
    };
  }
  return render;
}
