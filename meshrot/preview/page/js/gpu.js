// Programs and buffers in one WebGL context.

import { findCreases } from "./creases.js";

/** Compile a pair of shaders. Returns a function that selects them and sets their uniforms. */
export function makeProgram(gl, sources) {
  const program = gl.createProgram();
  [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((type, i) => {
    const shader = gl.createShader(type);
    gl.shaderSource(shader, sources[i]);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  });
  gl.linkProgram(program);
  const setters = {};
  for (let i = 0; i < gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS); i++) {
    const { name, type } = gl.getActiveUniform(program, i);
    const at = gl.getUniformLocation(program, name);
    setters[name.replace("[0]", "")] = {
      [gl.FLOAT]: (value) => gl.uniform1f(at, value),
      [gl.FLOAT_VEC2]: (value) => gl.uniform2fv(at, value),
      [gl.FLOAT_VEC3]: (value) => gl.uniform3fv(at, value),
      [gl.FLOAT_VEC4]: (value) => gl.uniform4fv(at, value),
      [gl.FLOAT_MAT4]: (value) => gl.uniformMatrix4fv(at, true, value),
    }[type];
  }
  return (uniforms) => {
    gl.useProgram(program);
    for (const [name, value] of Object.entries(uniforms)) setters[name]?.(value);
  };
}

function upload(gl, values, target = gl.ARRAY_BUFFER) {
  const buffer = gl.createBuffer();
  gl.bindBuffer(target, buffer);
  gl.bufferData(target, values, gl.STATIC_DRAW);
  return buffer;
}

/** Corners are scaled into the unit sphere, so that single precision does for a model of any size or place. */
function uploadShape(gl, shape) {
  const { vertices, faces, normals, centre, radius } = shape;
  const corners = new Float32Array(6 * faces.length);
  for (let corner = 0; corner < faces.length; corner++) {
    for (let axis = 0; axis < 3; axis++) {
      corners[6 * corner + axis] = (vertices[3 * faces[corner] + axis] - centre[axis]) / radius;
      corners[6 * corner + 3 + axis] = normals[corner - (corner % 3) + axis];
    }
  }
  const layout = gl.createVertexArray();
  gl.bindVertexArray(layout);
  upload(gl, corners);
  for (const attribute of [0, 1]) {
    gl.enableVertexAttribArray(attribute);
    gl.vertexAttribPointer(attribute, 3, gl.FLOAT, false, 24, 12 * attribute);
  }
  const creases = findCreases(shape);
  upload(gl, creases, gl.ELEMENT_ARRAY_BUFFER);
  return { layout, creaseCorners: creases.length };
}

/** A function that binds a shape and its marks, if any. Their buffers last for as long as they do. */
export function makeBinder(gl) {
  const uploaded = new WeakMap();
  const once = (key, make) => uploaded.get(key) ?? uploaded.set(key, make()).get(key);
  return (shape, marks) => {
    const buffers = once(shape, () => uploadShape(gl, shape));
    gl.bindVertexArray(buffers.layout);
    if (marks) {
      const forCorners = () => new Uint8Array(3 * marks.length).map((_, corner) => marks[(corner / 3) | 0]);
      gl.bindBuffer(gl.ARRAY_BUFFER, once(marks, () => upload(gl, forCorners())));
      gl.vertexAttribPointer(2, 1, gl.UNSIGNED_BYTE, false, 0, 0);
      gl.enableVertexAttribArray(2);
    } else gl.disableVertexAttribArray(2);
    return buffers;
  };
}
