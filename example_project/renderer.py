"""Draws the scene with wgpu. Every layout, binding number, offset and tag comes from reflection."""

import numpy as np
import scene

HDR, DISPLAY, DEPTH = "rgba16float", "rgba8unorm-srgb", "depth32float"
TOP_OF_PYRAMID = 10  # Its height in texels, at most. So the glow has the same spread at every size.


class Renderer:
    def __init__(self, device, library, *, source, features, meter, chain, supersampling):
        self.device, self.library, self.source = device, library, source
        self.features, self.meter, self.chain, self.supersampling = features, meter, chain, supersampling
        self.bilinear = device.create_sampler(min_filter="linear", mag_filter="linear")
        self.tiling = device.create_sampler(
            min_filter="linear", mag_filter="linear", address_mode_u="repeat", address_mode_v="repeat"
        )
        self.pipelines = {}

    def forget(self, variants):
        """Drops the pipelines of these variants, so that the next picture makes them anew. Returns their shaders."""
        dropped = (self.pipelines.pop((name, frozenset(select.items())), None) for name, select in variants)
        return [shader for shader, _ in filter(None, dropped)]

    def render(self, width, height):
        """The picture, as rows of sRGB pixels."""
        encoder = self.device.create_command_encoder()
        picture = self.draw_scene(encoder, width * self.supersampling, height * self.supersampling)
        blurred = self.blur(encoder, picture)
        resources = {"picture": picture, "blurred": blurred, "middle_gray": self.measure(encoder, blurred)}
        display = self.post_process(encoder, width, height, resources)
        self.device.queue.submit([encoder.finish()])
        pixels = self.device.queue.read_texture({"texture": display}, {"bytes_per_row": 4 * width}, display.size)
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[..., :3]

    def draw_scene(self, encoder, width, height):
        picture = self.texture(width, height, HDR, "RENDER_ATTACHMENT|TEXTURE_BINDING")
        depth = self.texture(width, height, DEPTH, "RENDER_ATTACHMENT")
        draws = encoder.begin_render_pass(
            color_attachments=[cleared(picture)], depth_stencil_attachment=cleared_depth(depth)
        )
        test = {"format": DEPTH, "depth_write_enabled": True, "depth_compare": "less-equal"}

        shader, pipeline = self.pipeline("march", self.features, targets=[HDR], depth_stencil=test)
        shared = self.buffers(shader, frame=scene.frame(width / height), objects=scene.objects())
        self.bind(draws, shader, pipeline, shared)
        draws.draw(3)

        points = scene.sphere_triangles()
        for sphere in scene.SPHERES:
            select = {**self.features, "M": f"package::materials::{sphere['material']}"}
            shader, pipeline = self.pipeline(
                "forward", select, targets=[HDR], depth_stencil=test, primitive={"cull_mode": "back"}
            )
            own = self.buffers(shader, model_to_world=scene.model_to_world(sphere), material=sphere["settings"])
            vertices = np.zeros(len(points), shader.vertex_dtype())
            vertices["position"] = vertices["normal"] = points
            self.bind(draws, shader, pipeline, shared | own | self.maps(sphere))
            draws.set_vertex_buffer(0, self.device.create_buffer_with_data(data=vertices.tobytes(), usage="VERTEX"))
            draws.draw(len(points))
        draws.end()
        return picture

    def maps(self, sphere):
        """The textures and samplers of the `material` block, by the names of the members that hold them."""
        resources = {}
        for member, name in sphere.get("maps", {}).items():
            texels = scene.texels(name)
            image = self.texture(*texels.shape[:2], "rgba8unorm", "TEXTURE_BINDING|COPY_DST")
            self.device.queue.write_texture({"texture": image}, texels, {"bytes_per_row": 4 * image.width}, image.size)
            resources |= {f"material.{member}.image": image, f"material.{member}.filtering": self.tiling}
        return resources

    def blur(self, encoder, picture):
        """Goes down a pyramid of half-sized pictures and up again, which gives a glow with a long tail."""
        shader, pipeline = self.pipeline("blur", {})
        across, down, _ = shader.reflection["entry_points"][0]["workgroup_size"]
        dispatches = encoder.begin_compute_pass()

        def step(source, sharper, width, height, **settings):
            destination = self.texture(width, height, HDR, "STORAGE_BINDING|TEXTURE_BINDING")
            textures = {"source": source, "sharper": sharper, "destination": destination}
            self.bind(dispatches, shader, pipeline, textures | self.buffers(shader, blur=settings))
            dispatches.dispatch_workgroups(-(-width // across), -(-height // down))
            return destination

        levels = [picture]
        while len(levels) < 3 or levels[-1].height > TOP_OF_PYRAMID:
            last = levels[-1]
            levels.append(step(last, last, -(-last.width // 2), -(-last.height // 2), tint=(1, 1, 1), radius=1.5))
        blurred = levels.pop()
        for level in reversed(levels[2:]):
            blurred = step(blurred, level, level.width, level.height, tint=(1.05, 0.98, 0.92), radius=1, detail=0.25)
        dispatches.end()
        return blurred

    def measure(self, encoder, picture):
        shader, pipeline = self.pipeline("exposure", {"M": self.meter})
        result = self.buffers(shader, middle_gray=0)
        dispatches = encoder.begin_compute_pass()
        self.bind(dispatches, shader, pipeline, {"picture": picture, **result})
        dispatches.dispatch_workgroups(1)
        dispatches.end()
        return result["middle_gray"]

    def post_process(self, encoder, width, height, resources):
        shader, pipeline = self.pipeline(
            "post", {"Steps": self.chain}, targets=[DISPLAY], constants={"supersampling": self.supersampling}
        )
        settings = [scene.EFFECTS[step.strip().removeprefix("fx::")] for step in self.chain.split(",")]
        display = self.texture(width, height, DISPLAY, "RENDER_ATTACHMENT|COPY_SRC")
        draws = encoder.begin_render_pass(color_attachments=[cleared(display)])
        self.bind(draws, shader, pipeline, resources | self.buffers(shader, chain=settings))
        draws.draw(3)
        draws.end()
        return display

    def pipeline(self, name, select, **state):
        """A variant and its pipeline, made on first use."""
        key = name, frozenset(select.items())
        if key not in self.pipelines:
            shader = self.library.get(name, select)
            create = shader.render_pipeline if "targets" in state else shader.compute_pipeline
            self.pipelines[key] = shader, create(self.device, source=self.source, **state)
        return self.pipelines[key]

    def bind(self, commands, shader, pipeline, resources):
        commands.set_pipeline(pipeline)
        groups = shader.bind_groups(self.device, pipeline, {"bilinear": self.bilinear, **resources})
        for index, group in enumerate(groups):
            commands.set_bind_group(index, group)

    def buffers(self, shader, **values):
        """A buffer for each of the shader's variables that is named, filled with its value."""
        return {
            name: self.device.create_buffer_with_data(data=shader.pack(name, value), usage="UNIFORM|STORAGE")
            for name, value in values.items()
        }

    def texture(self, width, height, format, usage):
        return self.device.create_texture(size=(width, height, 1), format=format, usage=usage)


def cleared(texture):
    return {"view": texture.create_view(), "load_op": "clear", "store_op": "store"}


def cleared_depth(texture):
    return {
        "view": texture.create_view(),
        "depth_load_op": "clear",
        "depth_clear_value": 1,
        "depth_store_op": "discard",
    }
