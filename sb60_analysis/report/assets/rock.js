// Scanned rock, cut open: what stands between the eye and the free space is left out.

const ROCK_STYLE = {
  color: "#8d8374", opacity: 0.75, flatshading: true,
  lighting: { ambient: 0.45, diffuse: 0.7, specular: 0.05, roughness: 0.9, fresnel: 0, vertexnormalsepsilon: 0, facenormalsepsilon: 0 },
  lightposition: { x: -4e4, y: 4e4, z: -6e4 },
};

class Rock {
  constructor({ vertices, triangles, facing, dots }) {
    this.vertices = pointsOf(vertices);
    this.triangles = pointsOf(triangles);
    this.facing = pointsOf(facing);
    this.dots = pointsOf(dots);
  }

  traces(eye) {
    if (`${eye}` !== `${this.eye}`) {
      const seen = this.triangles.filter(([corner], i) => dot(this.facing[i], minus(eye, this.vertices[corner])) > 0);
      this.eye = eye;
      this.shown = [
        ...(seen.length ? [{ type: "mesh3d", name: "rock", ...columns(this.vertices), ...faceColumns(seen), ...ROCK_STYLE }] : []),
        { type: "scatter3d", mode: "markers", ...columns(this.dots), marker: { color: "#b89973", size: 1.5, line: { width: 0 } } },
      ];
    }
    return this.shown;
  }
}
