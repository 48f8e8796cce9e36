// Draws one triangle in WebGL 2, knowing only what reflection says. Gives the pixels from the top row down.
({ vertex, fragment, buffers, texels, toTexture }) => {
  const size = 32;
  const canvas = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const gl = canvas.getContext("webgl2", { antialias: false });
  const program = gl.createProgram();
  for (const [type, { code }] of [
    [gl.VERTEX_SHADER, vertex],
    [gl.FRAGMENT_SHADER, fragment],
  ]) {
    const shader = gl.createShader(type);
    gl.shaderSource(shader, code);
    gl.compileShader(shader);
    if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(shader));
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
  gl.useProgram(program);

  const texture = (width, data) => {
    const made = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, made);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA8, width, width, 0, gl.RGBA, gl.UNSIGNED_BYTE, data);
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
    return made;
  };
  if (toTexture) {
    gl.bindFramebuffer(gl.FRAMEBUFFER, gl.createFramebuffer());
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, texture(size, null), 0);
    gl.frontFace(gl.CW);
  }
  for (const { kind, slot, symbol, binding, supplies } of [...vertex.resources, ...fragment.resources]) {
    if (kind === "texture") {
      gl.activeTexture(gl.TEXTURE0 + slot);
      texture(2, new Uint8Array(texels));
      gl.uniform1i(gl.getUniformLocation(program, symbol), slot);
    } else if (kind === "uniform_buffer") {
      gl.bindBufferBase(gl.UNIFORM_BUFFER, slot, gl.createBuffer());
      gl.bufferData(gl.UNIFORM_BUFFER, new Uint8Array(buffers[binding]), gl.STATIC_DRAW);
      gl.uniformBlockBinding(program, gl.getUniformBlockIndex(program, symbol), slot);
    } else if (supplies === "window_height") {
      gl.uniform1f(gl.getUniformLocation(program, symbol), size);
    }
  }
  gl.clearColor(0, 0, 0, 1);
  gl.clear(gl.COLOR_BUFFER_BIT);
  gl.drawArrays(gl.TRIANGLES, 0, 3);
  if (gl.getError()) throw new Error("WebGL refused a call");

  if (toTexture) {
    const pixels = new Uint8Array(4 * size * size);
    gl.readPixels(0, 0, size, size, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    return [...pixels];
  }
  const shown = new OffscreenCanvas(size, size).getContext("2d");
  shown.drawImage(canvas, 0, 0);
  return [...shown.getImageData(0, 0, size, size).data];
};
