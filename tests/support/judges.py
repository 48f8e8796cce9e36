"""Outside judges of a shader: Tint, naga, spirv-val, and a Vulkan device to run it on."""

import functools
import os
import re
import subprocess
import tempfile
from contextlib import suppress

os.environ.setdefault("XDG_RUNTIME_DIR", tempfile.gettempdir())
os.environ.setdefault("GALLIVM_PERF", "nopt")  # Mesa spends far longer optimizing a test's shader than running it.

FEATURES = ["shader-f16", "clip-distances", "dual-source-blending", "primitive-index"]

# (group, binding) -> (kind, initial bytes); kind is a WebGPU buffer binding type.
Buffers = dict[tuple[int, int], tuple[str, bytes]]
Results = dict[tuple[int, int], bytes]


@functools.cache
def wgpu_device():
    import wgpu

    adapter = wgpu.gpu.request_adapter_sync()
    wanted = [*FEATURES, "subgroup", "texture-adapter-specific-format-features"]
    return adapter.request_device_sync(required_features=[f for f in wanted if f in adapter.features])


@functools.cache
def dawn_device():
    import logging

    import wgpudawn

    logging.getLogger("wgpudawn").setLevel(logging.ERROR)
    os.environ["WGPU_BACKEND_TYPE"] = "Null"  # Validates without a GPU.
    try:
        adapter = wgpudawn.gpu.request_adapter_sync()
    finally:
        del os.environ["WGPU_BACKEND_TYPE"]
    return adapter.request_device_sync(required_features=[*FEATURES, "subgroups", "texture-formats-tier1"])


def _verdict(device, wgsl: str) -> str | None:
    try:
        device.create_shader_module(code=wgsl)
    except Exception as error:
        return str(error).strip()
    return None


def tint(wgsl: str) -> str | None:
    """Why Chrome's compiler rejects the text, or None."""
    return _verdict(dawn_device(), wgsl)


def naga(wgsl: str) -> str | None:
    """Why wgpu's compiler rejects the text, or None."""
    return _verdict(wgpu_device(), wgsl)


def spirv_val(binary: bytes, *flags: str) -> str | None:
    done = subprocess.run(["spirv-val", "--target-env", "vulkan1.1", *flags, "-"], input=binary, capture_output=True)
    return ((done.stderr + done.stdout).decode().strip() or "spirv-val failed") if done.returncode else None


def declared_buffers(wgsl: str) -> dict[tuple[int, int], str] | None:
    """The buffer kind at each binding of plain WGSL; None if it binds anything else."""
    kinds = {}
    for attributes, space in re.findall(r"((?:@(?:group|binding)\([^)]*\)\s*){2})var\s*(<[^>]*>)?", wgsl):
        slot = dict(re.findall(r"@(group|binding)\((\d+)[iu]?\)", attributes))
        if not space or len(slot) < 2:
            return None
        kinds[int(slot["group"]), int(slot["binding"])] = (
            "uniform" if "uniform" in space else "storage" if "read_write" in space else "read-only-storage"
        )
    return kinds


def run_wgsl(wgsl: str, entry: str, buffers: Buffers) -> Results:
    """Dispatch one workgroup through wgpu and return the writable buffers."""
    device = wgpu_device()
    made = {
        slot: device.create_buffer_with_data(data=data, usage="UNIFORM|STORAGE|COPY_SRC")
        for slot, (_, data) in buffers.items()
    }
    groups = [[slot for slot in buffers if slot[0] == g] for g in range(max(g for g, _ in buffers) + 1)]
    layouts = [
        device.create_bind_group_layout(
            entries=[
                {"binding": slot[1], "visibility": "COMPUTE", "buffer": {"type": buffers[slot][0]}} for slot in group
            ]
        )
        for group in groups
    ]
    pipeline = device.create_compute_pipeline(
        layout=device.create_pipeline_layout(bind_group_layouts=layouts),
        compute={"module": device.create_shader_module(code=wgsl), "entry_point": entry},
    )
    encoder = device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    compute.set_pipeline(pipeline)
    for index, (group, layout) in enumerate(zip(groups, layouts, strict=True)):
        compute.set_bind_group(
            index,
            device.create_bind_group(
                layout=layout, entries=[{"binding": slot[1], "resource": {"buffer": made[slot]}} for slot in group]
            ),
        )
    compute.dispatch_workgroups(1)
    compute.end()
    device.queue.submit([encoder.finish()])
    return {slot: bytes(device.queue.read_buffer(made[slot])) for slot in buffers if buffers[slot][0] == "storage"}


@functools.cache
def vulkan_device():
    import vulkan as vk

    application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 2, 0))
    instance = vk.vkCreateInstance(vk.VkInstanceCreateInfo(pApplicationInfo=application), None)
    physical = vk.vkEnumeratePhysicalDevices(instance)[0]
    half = vk.VkPhysicalDeviceShaderFloat16Int8Features()
    storage = vk.VkPhysicalDevice16BitStorageFeatures(pNext=half)
    vk.vkGetPhysicalDeviceFeatures2(physical, vk.VkPhysicalDeviceFeatures2(pNext=storage))  # SwiftShader has no f16.
    device = vk.vkCreateDevice(
        physical,
        vk.VkDeviceCreateInfo(
            pNext=storage,
            pEnabledFeatures=vk.VkPhysicalDeviceFeatures(robustBufferAccess=True),
            pQueueCreateInfos=[vk.VkDeviceQueueCreateInfo(queueFamilyIndex=0, queueCount=1, pQueuePriorities=[1.0])],
        ),
        None,
    )
    host = vk.VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | vk.VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
    memory = vk.vkGetPhysicalDeviceMemoryProperties(physical)
    return device, next(i for i in range(memory.memoryTypeCount) if memory.memoryTypes[i].propertyFlags & host == host)


def run_spirv(binary: bytes, entry: str, buffers: Buffers, constants: dict[int, bytes] | None = None) -> Results:
    """Like run_wgsl, but the driver gets the binary itself; wgpu would translate it first.

    `constants` sets specialization constants, by id.
    """
    import vulkan as vk

    device, memory_type = vulkan_device()
    undo = []

    def create(kind: str, **fields):
        handle = getattr(vk, f"vkCreate{kind}")(device, getattr(vk, f"Vk{kind}CreateInfo")(**fields), None)
        undo.append((getattr(vk, f"vkDestroy{kind}"), handle))
        return handle

    types = {
        slot: vk.VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER if kind == "uniform" else vk.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
        for slot, (kind, _) in buffers.items()
    }
    layouts = [
        create(
            "DescriptorSetLayout",
            pBindings=[
                vk.VkDescriptorSetLayoutBinding(
                    binding=b, descriptorType=types[g, b], descriptorCount=1, stageFlags=vk.VK_SHADER_STAGE_COMPUTE_BIT
                )
                for g, b in buffers
                if g == group
            ]
            or None,
        )
        for group in range(max(g for g, _ in buffers) + 1)
    ]
    pool = create(
        "DescriptorPool",
        maxSets=len(layouts),
        pPoolSizes=[vk.VkDescriptorPoolSize(type=t, descriptorCount=len(buffers)) for t in set(types.values())],
    )
    sets = vk.vkAllocateDescriptorSets(device, vk.VkDescriptorSetAllocateInfo(descriptorPool=pool, pSetLayouts=layouts))
    mapped = {}
    for slot, (_, data) in buffers.items():
        buffer = create(
            "Buffer",
            size=len(data),
            usage=vk.VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | vk.VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
        )
        memory = vk.vkAllocateMemory(
            device,
            vk.VkMemoryAllocateInfo(
                allocationSize=vk.vkGetBufferMemoryRequirements(device, buffer).size, memoryTypeIndex=memory_type
            ),
            None,
        )
        undo.append((vk.vkFreeMemory, memory))
        vk.vkBindBufferMemory(device, buffer, memory, 0)
        mapped[slot] = vk.vkMapMemory(device, memory, 0, len(data), 0)
        mapped[slot][:] = data
        vk.vkUpdateDescriptorSets(
            device,
            1,
            [
                vk.VkWriteDescriptorSet(
                    dstSet=sets[slot[0]],
                    dstBinding=slot[1],
                    descriptorCount=1,
                    descriptorType=types[slot],
                    pBufferInfo=[vk.VkDescriptorBufferInfo(buffer=buffer, offset=0, range=len(data))],
                )
            ],
            0,
            None,
        )
    layout = create("PipelineLayout", pSetLayouts=layouts)
    specialization = None
    if constants:
        values = b"".join(value.ljust(4, b"\0") for value in constants.values())
        entries = [
            vk.VkSpecializationMapEntry(constantID=number, offset=4 * index, size=len(value))
            for index, (number, value) in enumerate(constants.items())
        ]
        specialization = vk.VkSpecializationInfo(
            pMapEntries=entries, dataSize=len(values), pData=vk.ffi.from_buffer(values)
        )
    stage = vk.VkPipelineShaderStageCreateInfo(
        pSpecializationInfo=specialization,
        stage=vk.VK_SHADER_STAGE_COMPUTE_BIT,
        pName=entry,
        module=create("ShaderModule", codeSize=len(binary), pCode=binary),
    )
    pipeline = vk.vkCreateComputePipelines(
        device, None, 1, [vk.VkComputePipelineCreateInfo(stage=stage, layout=layout)], None
    )[0]
    undo.append((vk.vkDestroyPipeline, pipeline))
    commands = vk.vkAllocateCommandBuffers(
        device,
        vk.VkCommandBufferAllocateInfo(commandPool=create("CommandPool", queueFamilyIndex=0), commandBufferCount=1),
    )[0]
    vk.vkBeginCommandBuffer(commands, vk.VkCommandBufferBeginInfo())
    vk.vkCmdBindPipeline(commands, vk.VK_PIPELINE_BIND_POINT_COMPUTE, pipeline)
    vk.vkCmdBindDescriptorSets(commands, vk.VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, len(sets), sets, 0, None)
    vk.vkCmdDispatch(commands, 1, 1, 1)
    vk.vkEndCommandBuffer(commands)
    queue = vk.vkGetDeviceQueue(device, 0, 0)
    vk.vkQueueSubmit(queue, 1, [vk.VkSubmitInfo(pCommandBuffers=[commands])], None)
    vk.vkQueueWaitIdle(queue)
    results = {slot: bytes(mapped[slot]) for slot in buffers if buffers[slot][0] == "storage"}
    for destroy, handle in reversed(undo):
        with suppress(Exception):
            destroy(device, handle, None)
    return results
