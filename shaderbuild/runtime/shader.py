"""One built variant, and the wgpu objects and host data that follow from its reflection."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from shaderbuild.runtime import descriptors, wgpu_spirv
from shaderbuild.runtime.descriptors import Json

if TYPE_CHECKING:
    import numpy as np

Source = Literal["wgsl", "spirv"]
Constants = Mapping[str, bool | int | float]

_TEXT_TARGETS = frozenset({"wgsl", "wgsl.map", "msl", "hlsl", "glsl", "glsl-es"})


class Shader:
    """A variant's outputs, each read when first asked for.

    Entry points, bindings and overrides go by their written names; where two share one, by their emitted or qualified
    names. `source` picks the output that the device gets, and is WGSL by default if that was built.
    """

    def __init__(self, name: str, load: Callable[[str], bytes | None]) -> None:
        self.name = name
        self._load = load

    def __repr__(self) -> str:
        return f"<Shader {self.name}>"

    @cached_property
    def wgsl(self) -> str | None:
        """None if that target was not built."""
        code = self._load("wgsl")
        return None if code is None else code.decode()

    @cached_property
    def spirv(self) -> bytes | None:
        """None if that target was not built."""
        return self._load("spirv")

    def code(self, target: str, entry: str | None = None) -> str | bytes | None:
        """The output for any target, a project's own tools included. None if that target was not built.

        WGSL, its source map `wgsl.map`, MSL, HLSL and GLSL are text, and the rest bytes. `entry` is needed if the
        target has a file for each entry point and there are several.
        """
        found = self._load(target)
        if found is None or entry is not None:
            names = [each["name"] for each in self._entry_points([] if entry is None else [entry])]
            own = {name: each for name in names if (each := self._load(f"{target}:{name}")) is not None}
            if len(own) > 1:
                raise ValueError(f"{self.name} has {target} for {descriptors.listed(own)}: name one entry point")
            found = next(iter(own.values()), found)
        return found.decode() if found is not None and target in _TEXT_TARGETS else found

    @cached_property
    def reflection(self) -> Json:
        text = self._load("reflection")
        if text is None:
            raise ValueError(f"{self.name} has no reflection")
        reflection: Json = json.loads(text)
        if reflection.get("schema") != descriptors.SCHEMA:
            raise ValueError(
                f"the reflection of {self.name} has schema {reflection.get('schema')}, "
                f"but this version of shaderbuild reads schema {descriptors.SCHEMA}"
            )
        return reflection

    def module(self, device: Any, source: Source | None = None) -> Any:
        """A `GPUShaderModule`."""
        code = self.wgsl if self._source(source) == "wgsl" else wgpu_spirv.for_device(self.spirv or b"", device)
        return device.create_shader_module(label=self.name, code=code)

    def bind_group_layouts(self, device: Any, *entries: str, source: Source | None = None) -> list[Any]:
        """A `GPUBindGroupLayout` for each group up to the last that the entry points use; by default, all of them."""
        return self._bind_group_layouts(device, self._entry_points(entries), source)

    def pipeline_layout(self, device: Any, *entries: str, source: Source | None = None) -> Any:
        """A `GPUPipelineLayout` that fits all of the entry points, for pipelines that are to share bind groups."""
        return self._pipeline_layout(device, self._entry_points(entries), source)

    def compute_pipeline(
        self,
        device: Any,
        entry: str | None = None,
        *,
        constants: Constants | None = None,
        layout: Any = None,
        source: Source | None = None,
    ) -> Any:
        """A `GPUComputePipeline`. `entry` is needed only if there are several. `constants` sets overrides."""
        compute = descriptors.entry_point(self.reflection, "compute", entry)
        return device.create_compute_pipeline(
            label=self.name,
            layout=layout or self._pipeline_layout(device, [compute], source),
            compute=self._stage(self.module(device, source), compute, constants, source),
        )

    def render_pipeline(
        self,
        device: Any,
        targets: Sequence[str | Mapping[str, Any]] = (),
        *,
        vertex: str | None = None,
        fragment: str | None = None,
        buffers: Sequence[Any] | None = None,
        constants: Constants | None = None,
        layout: Any = None,
        source: Source | None = None,
        **state: Any,
    ) -> Any:
        """A `GPURenderPipeline`. Each target is a texture format or a `GPUColorTargetState`.

        Without `buffers`, the vertex inputs come from one buffer that is laid out as `vertex_dtype` says.
        `primitive`, `depth_stencil` and `multisample` are passed on to wgpu.
        """
        stages = descriptors.render_stages(self.reflection, vertex, fragment, has_targets=bool(targets))
        module = self.module(device, source)
        vertex_state, *fragment_state = (self._stage(module, stage, constants, source) for stage in stages)
        vertex_state["buffers"] = descriptors.vertex_buffers(stages[0]) if buffers is None else buffers
        colors = [{"format": target} if isinstance(target, str) else target for target in targets]
        return device.create_render_pipeline(
            layout=layout or self._pipeline_layout(device, stages, source),
            vertex=vertex_state,
            fragment={**fragment_state[0], "targets": colors} if fragment_state else None,
            **{"label": self.name, **state},
        )

    def bind_groups(self, device: Any, pipeline: Any, resources: Mapping[str, Any], *entries: str) -> list[Any]:
        """A `GPUBindGroup` for each group of a pipeline made from these entry points, from resources by name.

        Resources that this variant does not use are ignored, so one mapping can serve every variant.
        """
        return [
            device.create_bind_group(
                label=self.name,
                layout=pipeline.get_bind_group_layout(index),
                entries=[descriptors.bind_group_entry(binding, resources) for binding in group],
            )
            for index, group in enumerate(descriptors.groups(self.reflection, self._entry_points(entries)))
        ]

    def dtype(self, name: str, count: int | None = None) -> np.dtype[Any]:
        """The numpy dtype of a type, or of a buffer by its variable's name.

        `count` is the length of an array that is sized at run time. Without it, such an array gives the dtype of one
        element, and a struct that ends in one has a single element.
        """
        from shaderbuild.runtime.host_data import HostTypes

        types = HostTypes(self.reflection)
        return types.dtype(types.resolve(name), count)

    def vertex_dtype(self, entry: str | None = None) -> np.dtype[Any]:
        """The numpy dtype of one vertex in the buffer that `render_pipeline` expects by default."""
        from shaderbuild.runtime.host_data import vertex_dtype

        return vertex_dtype(descriptors.entry_point(self.reflection, "vertex", entry))

    def pack(self, name: str, value: Any) -> bytes:
        """The bytes of a value of a type, or of a buffer by its variable's name, with all padding.

        A struct is a mapping, whose missing members are zero, or a sequence. A matrix is a sequence of columns.
        An existential is a pair of a conforming type's name and its value, or None if it is empty.
        """
        from shaderbuild.runtime.host_data import HostTypes

        types = HostTypes(self.reflection)
        return types.pack(types.resolve(name), value, name)

    def _source(self, source: Source | None) -> Source:
        if source not in (None, "wgsl", "spirv"):
            raise ValueError(f"source must be 'wgsl' or 'spirv', not {source!r}")
        if source != "spirv" and self.wgsl is not None:
            return "wgsl"
        if source != "wgsl" and self.spirv is not None:
            return "spirv"
        raise ValueError(f"{self.name} was built without {source or 'wgsl or spirv'}")

    def _entry_points(self, names: Sequence[str]) -> list[Json]:
        entry_points: list[Json] = self.reflection["entry_points"]
        return [descriptors.named(entry_points, name, "entry point") for name in names] or entry_points

    def _bind_group_layouts(self, device: Any, entry_points: Sequence[Json], source: Source | None) -> list[Any]:
        chosen = self._source(source)
        return [
            device.create_bind_group_layout(
                label=self.name, entries=[descriptors.layout_entry(binding, chosen) for binding in group]
            )
            for group in descriptors.groups(self.reflection, entry_points)
        ]

    def _pipeline_layout(self, device: Any, entry_points: Sequence[Json], source: Source | None) -> Any:
        return device.create_pipeline_layout(
            label=self.name,
            bind_group_layouts=self._bind_group_layouts(device, entry_points, source),
            immediate_size=descriptors.immediate_size(self.reflection, entry_points),
        )

    def _stage(self, module: Any, entry_point: Json, constants: Constants | None, source: Source | None) -> Json:
        keyed = descriptors.keyed_constants(self.reflection, entry_point, constants or {}, self._source(source))
        return {"module": module, "entry_point": entry_point["name"], "constants": keyed}
