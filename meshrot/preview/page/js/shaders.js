// The programs that the renderer runs. Colours leave them with their alpha multiplied in.

const START = "#version 300 es\nprecision highp float;\n";

export const SOLID = [
  `${START}
  layout(location = 0) in vec3 position;
  layout(location = 1) in vec3 normal;
  layout(location = 2) in float mark;
  uniform mat4 toClip, turnNormals;
  uniform vec3 colour, paints[5];
  uniform vec4 plane;
  uniform vec2 planeSlack;
  uniform mat4 toEye;
  flat out vec3 lit;
  void main() {
    gl_Position = toClip * vec4(position, 1);
    vec3 paint = mark > 0.0 ? paints[int(mark)] : colour;
    bool pointedAt = distance(normal, plane.xyz) < planeSlack.x && abs(dot(position, plane.xyz) - plane.w) < planeSlack.y;
    if (pointedAt) paint = mix(paint, paints[0], 0.75);
    vec3 seen = mat3(toEye) * normalize(mat3(turnNormals) * normal + 1e-12);
    if (seen.z < 0.0) seen = -seen; // light both sides, for open and inside-out meshes
    if (toEye[2][2] < 0.0) seen.y = -seen.y; // seen from below, the model is lit from below
    float key = max(dot(seen, vec3(-0.38, 0.62, 0.69)), 0.0), fill = max(dot(seen, vec3(0.8, -0.2, 0.56)), 0.0);
    lit = paint * (0.6 + 0.5 * key + 0.1 * fill) + 0.1 * pow(key, 24.0);
  }`,
  `${START}
  flat in vec3 lit;
  out vec4 pixel;
  void main() { pixel = vec4(lit, 1); }`,
];

export const PLAIN = [
  `${START}
  layout(location = 0) in vec3 position;
  uniform mat4 toClip;
  void main() { gl_Position = toClip * vec4(position, 1); }`,
  `${START}
  uniform vec4 colour;
  out vec4 pixel;
  void main() { pixel = vec4(colour.rgb * colour.a, colour.a); }`,
];

// A square from -1 to 1. `grid` takes it to units of the grid's spacing; `fade` blurs it into a disc.
export const BED = [
  `${START}
  uniform mat4 toClip;
  out vec2 corner;
  void main() {
    corner = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0;
    gl_Position = toClip * vec4(corner, 0, 1);
  }`,
  `${START}
  in vec2 corner;
  uniform vec4 grid;
  uniform float fade, fill;
  out vec4 pixel;
  float line(vec2 away) { return 1.0 - min(min(away.x, away.y), 1.0); }
  float lines(vec2 at) { return line(abs(fract(at + 0.5) - 0.5) / fwidth(at)); }
  void main() {
    vec2 at = corner * grid.xy + grid.zw;
    float rim = (1.0 - fade) * line((1.0 - abs(corner)) / fwidth(corner) / 2.0);
    float alpha = max(max(fill, 0.8 * rim), max(0.2 * lines(at), 0.4 * lines(at / 10.0)));
    alpha *= 1.0 - fade * smoothstep(0.55, 1.0, length(corner));
    pixel = vec4(vec3(0.36, 0.42, 0.5) * alpha, alpha);
  }`,
];
