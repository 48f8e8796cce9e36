"""A small Vulkan application that knows of a shader only what its reflection says. `new_driver` runs it."""

import struct
from typing import NamedTuple

import vulkan as vk

SIZE = 8
"""Of each side of every image."""
_NO_INDICES = 1000165000  # The bindings have a wrong VK_INDEX_TYPE_NONE_KHR.
_GENERAL = vk.VK_IMAGE_LAYOUT_GENERAL
_FEATURE_STRUCTS = {
    "Vulkan11Features": (),
    "Vulkan12Features": (),
    "Vulkan13Features": (),
    "AccelerationStructureFeaturesKHR": ("VK_KHR_acceleration_structure", "VK_KHR_deferred_host_operations"),
    "RayQueryFeaturesKHR": ("VK_KHR_ray_query",),
    "MeshShaderFeaturesEXT": ("VK_EXT_mesh_shader",),
    "ShaderAtomicFloatFeaturesEXT": ("VK_EXT_shader_atomic_float",),
    "ShaderImageAtomicInt64FeaturesEXT": ("VK_EXT_shader_image_atomic_int64",),
}
_STAGES = {
    "vertex": vk.VK_SHADER_STAGE_VERTEX_BIT,
    "fragment": vk.VK_SHADER_STAGE_FRAGMENT_BIT,
    "compute": vk.VK_SHADER_STAGE_COMPUTE_BIT,
    "task": vk.VK_SHADER_STAGE_TASK_BIT_EXT,
    "mesh": vk.VK_SHADER_STAGE_MESH_BIT_EXT,
}
_FORMATS = {
    "r32uint": (vk.VK_FORMAT_R32_UINT, 4),
    "r32sint": (vk.VK_FORMAT_R32_SINT, 4),
    "r64uint": (vk.VK_FORMAT_R64_UINT, 8),
    "rgba32float": (vk.VK_FORMAT_R32G32B32A32_SFLOAT, 16),
    "depth32float": (vk.VK_FORMAT_D32_SFLOAT, 4),
}


class Instance(NamedTuple):
    """An object in a scene: triangles of nine numbers each, or else boxes of six."""

    numbers: tuple
    is_boxes: bool = False
    is_opaque: bool = True
    custom_data: int = 0
    offset: tuple = (0, 0, 0)


def _struct_with(name, wanted, **more):
    fields = wanted & {field for field, _ in vk.ffi.typeof(f"VkPhysicalDevice{name}").fields}
    wanted -= fields
    return fields and getattr(vk, f"VkPhysicalDevice{name}")(**dict.fromkeys(fields, True), **more)


class _Host:
    def __init__(self, features):
        application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 3, 0))
        self.instance = vk.vkCreateInstance(vk.VkInstanceCreateInfo(pApplicationInfo=application), None)
        physical = vk.vkEnumeratePhysicalDevices(self.instance)[0]
        wanted, chain, extensions = (
            {*features, "dynamicRendering", "bufferDeviceAddress", "multiDrawIndirect"},
            [None],
            [],
        )
        for name, needs in _FEATURE_STRUCTS.items():
            if made := _struct_with(name, wanted, pNext=chain[-1]):
                chain.append(made)
                extensions += needs
        core = _struct_with("Features", wanted)
        assert not wanted, f"Vulkan has no features {wanted}"
        queues = [vk.VkDeviceQueueCreateInfo(queueFamilyIndex=0, queueCount=1, pQueuePriorities=[1.0])]
        info = vk.VkDeviceCreateInfo(
            pNext=chain[-1], pEnabledFeatures=core, pQueueCreateInfos=queues, ppEnabledExtensionNames=extensions
        )
        self.device = vk.vkCreateDevice(physical, info, None)
        pool = self.create("CommandPool", queueFamilyIndex=0)
        allocation = vk.VkCommandBufferAllocateInfo(commandPool=pool, commandBufferCount=1)
        self.commands = vk.vkAllocateCommandBuffers(self.device, allocation)[0]
        vk.vkBeginCommandBuffer(self.commands, vk.VkCommandBufferBeginInfo())
        self.readers, self.copies = {}, []

    def create(self, kind, **fields):
        return getattr(vk, f"vkCreate{kind}")(self.device, getattr(vk, f"Vk{kind}CreateInfo")(**fields), None)

    def call(self, name):
        return vk.vkGetDeviceProcAddr(self.device, name)

    def memory(self, size):
        """A software driver has one type of memory, which the host can see."""
        flags = vk.VkMemoryAllocateFlagsInfo(flags=vk.lib.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT)
        memory = vk.vkAllocateMemory(self.device, vk.VkMemoryAllocateInfo(pNext=flags, allocationSize=size), None)
        return memory, vk.vkMapMemory(self.device, memory, 0, size, 0)

    def buffer(self, data, usage, name=None):
        buffer = self.create("Buffer", size=len(data), usage=usage | vk.lib.VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)
        memory, mapped = self.memory(vk.vkGetBufferMemoryRequirements(self.device, buffer).size)
        vk.vkBindBufferMemory(self.device, buffer, memory, 0)
        mapped[: len(data)] = data
        if name:
            self.readers[name] = lambda: bytes(mapped[: len(data)])
        return buffer

    def address(self, data, usage=vk.VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR):
        info = vk.VkBufferDeviceAddressInfo(buffer=self.buffer(data, usage))
        return vk.lib.vkGetBufferDeviceAddress(self.device, vk.ffi.addressof(info))

    def barrier(self, *images):
        every, stages = (
            vk.VK_ACCESS_MEMORY_READ_BIT | vk.VK_ACCESS_MEMORY_WRITE_BIT,
            vk.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        )
        barriers = [vk.VkMemoryBarrier(srcAccessMask=every, dstAccessMask=every)]
        vk.vkCmdPipelineBarrier(self.commands, stages, stages, 0, 1, barriers, 0, None, len(images), images or None)

    def image(self, name, format, usage, data=b"", layers=1):
        """A view of an image whose texels start as `data`, and are given back under its name."""
        code, texel = _FORMATS[format]
        aspect = vk.VK_IMAGE_ASPECT_DEPTH_BIT if format.startswith("depth") else vk.VK_IMAGE_ASPECT_COLOR_BIT
        extent = vk.VkExtent3D(SIZE, SIZE, 1)
        image = self.create(
            "Image", imageType=vk.VK_IMAGE_TYPE_2D, format=code, extent=extent, mipLevels=1, arrayLayers=layers,
            samples=1, usage=usage | vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT | vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT,
        )  # fmt: skip
        vk.vkBindImageMemory(
            self.device, image, self.memory(vk.vkGetImageMemoryRequirements(self.device, image).size)[0], 0
        )
        whole = vk.VkImageSubresourceRange(aspect, 0, 1, 0, layers)
        self.barrier(vk.VkImageMemoryBarrier(newLayout=_GENERAL, image=image, subresourceRange=whole))
        both_ways = vk.VK_BUFFER_USAGE_TRANSFER_SRC_BIT | vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT
        staging = self.buffer(data.ljust(SIZE * SIZE * texel * layers, b"\0"), both_ways, name)
        region = [
            vk.VkBufferImageCopy(imageSubresource=vk.VkImageSubresourceLayers(aspect, 0, 0, layers), imageExtent=extent)
        ]
        vk.vkCmdCopyBufferToImage(self.commands, staging, image, _GENERAL, 1, region)
        self.copies.append(lambda: vk.vkCmdCopyImageToBuffer(self.commands, image, _GENERAL, staging, 1, region))
        kind = vk.VK_IMAGE_VIEW_TYPE_2D if layers == 1 else vk.VK_IMAGE_VIEW_TYPE_2D_ARRAY
        return self.create("ImageView", image=image, viewType=kind, format=code, subresourceRange=whole)

    def _structure(self, level, geometry, count):
        info = vk.VkAccelerationStructureBuildGeometryInfoKHR(type=level, pGeometries=[geometry])
        room = bytes(1 << 16)
        storage = self.buffer(room, vk.VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR)
        creation = vk.VkAccelerationStructureCreateInfoKHR(buffer=storage, size=len(room), type=level)
        info.dstAccelerationStructure = made = self.call("vkCreateAccelerationStructureKHR")(
            self.device, creation, None
        )
        info.scratchData.deviceAddress = self.address(room, vk.VK_BUFFER_USAGE_STORAGE_BUFFER_BIT)
        extent = vk.ffi.new("VkAccelerationStructureBuildRangeInfoKHR *", [count])
        ranges = vk.ffi.new("VkAccelerationStructureBuildRangeInfoKHR *[]", [extent])
        self.call("vkCmdBuildAccelerationStructuresKHR")(self.commands, 1, [info], ranges)
        self.barrier()
        return made

    def _instance(self, each):
        geometry = vk.VkAccelerationStructureGeometryKHR(flags=vk.VK_GEOMETRY_OPAQUE_BIT_KHR * each.is_opaque)
        numbers = self.address(struct.pack(f"{len(each.numbers)}f", *each.numbers))
        if each.is_boxes:
            geometry.geometryType = vk.VK_GEOMETRY_TYPE_AABBS_KHR
            geometry.geometry.aabbs = vk.VkAccelerationStructureGeometryAabbsDataKHR(stride=24)
            geometry.geometry.aabbs.data.deviceAddress = numbers
        else:
            geometry.geometry.triangles = vk.VkAccelerationStructureGeometryTrianglesDataKHR(
                vertexFormat=vk.VK_FORMAT_R32G32B32_SFLOAT,
                vertexStride=12,
                maxVertex=len(each.numbers) // 3 - 1,
                indexType=_NO_INDICES,
            )
            geometry.geometry.triangles.vertexData.deviceAddress = numbers
        count = len(each.numbers) // (6 if each.is_boxes else 9)
        made = self._structure(vk.VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, geometry, count)
        info = vk.VkAccelerationStructureDeviceAddressInfoKHR(accelerationStructure=made)
        name = b"vkGetAccelerationStructureDeviceAddressKHR"  # The bindings drop the result of such a function.
        get_address = vk.ffi.cast(f"PFN_{name.decode()}", vk.lib.vkGetDeviceProcAddr(self.device, name))
        address = get_address(self.device, vk.ffi.addressof(info))
        x, y, z = each.offset
        return struct.pack("12f2IQ", 1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, z, 0xFF << 24 | each.custom_data, 0, address)

    def scene(self, instances):
        geometry = vk.VkAccelerationStructureGeometryKHR(geometryType=vk.VK_GEOMETRY_TYPE_INSTANCES_KHR)
        geometry.geometry.instances = vk.VkAccelerationStructureGeometryInstancesDataKHR()
        geometry.geometry.instances.data.deviceAddress = self.address(b"".join(map(self._instance, instances)))
        return self._structure(vk.VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, geometry, len(instances))

    def descriptor(self, binding, given):
        """The fields of a write. A binding array is given a list, and comes back as `name[0]` and so on."""
        name, ((kind, layout),) = binding["name"], binding["layout"].items()
        named = {f"{name}[{at}]": each for at, each in enumerate(given)} if "count" in binding else {name: given}
        if kind == "accelerationStructure":
            scenes = [self.scene(each) for each in named.values()]
            write = vk.VkWriteDescriptorSetAccelerationStructureKHR(pAccelerationStructures=scenes)
            fields = {"descriptorType": vk.VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, "pNext": write}
        elif kind == "storageTexture":
            views = [self.image(key, layout["format"], vk.VK_IMAGE_USAGE_STORAGE_BIT, named[key]) for key in named]
            infos = [vk.VkDescriptorImageInfo(imageView=view, imageLayout=_GENERAL) for view in views]
            fields = {"descriptorType": vk.VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, "pImageInfo": infos}
        else:
            usage = vk.VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | vk.VK_BUFFER_USAGE_STORAGE_BUFFER_BIT
            infos = [
                vk.VkDescriptorBufferInfo(self.buffer(data, usage, key), 0, len(data)) for key, data in named.items()
            ]
            type = (
                vk.VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
                if layout["type"] == "uniform"
                else vk.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
            )
            fields = {"descriptorType": type, "pBufferInfo": infos}
        return {**fields, "dstBinding": binding["binding"], "descriptorCount": len(named)}

    def bind(self, bindings, resources, point):
        """All are in group 0. Gives the pipeline layout."""
        writes = [self.descriptor(each, resources[each["name"]]) for each in bindings]
        counts = [(each["descriptorType"], each["descriptorCount"]) for each in writes]
        entries = [
            vk.VkDescriptorSetLayoutBinding(each["dstBinding"], *count, vk.VK_SHADER_STAGE_ALL)
            for each, count in zip(writes, counts, strict=True)
        ]
        layouts = [self.create("DescriptorSetLayout", pBindings=entries or None)]
        layout = self.create("PipelineLayout", pSetLayouts=layouts)
        if writes:
            pool = self.create(
                "DescriptorPool", maxSets=1, pPoolSizes=[vk.VkDescriptorPoolSize(*each) for each in counts]
            )
            sets = vk.vkAllocateDescriptorSets(
                self.device, vk.VkDescriptorSetAllocateInfo(descriptorPool=pool, pSetLayouts=layouts)
            )
            writes = [vk.VkWriteDescriptorSet(dstSet=sets[0], **each) for each in writes]
            vk.vkUpdateDescriptorSets(self.device, len(writes), writes, 0, None)
            vk.vkCmdBindDescriptorSets(self.commands, point, layout, 0, 1, sets, 0, None)
        self.barrier()
        return layout

    def dispatch(self, stage, layout):
        info = vk.VkComputePipelineCreateInfo(stage=stage, layout=layout)
        pipeline = vk.vkCreateComputePipelines(self.device, None, 1, [info], None)[0]
        vk.vkCmdBindPipeline(self.commands, vk.VK_PIPELINE_BIND_POINT_COMPUTE, pipeline)
        vk.vkCmdDispatch(self.commands, 1, 1, 1)

    def draw(self, stages, layout, views, draws, depth):
        """Into `target`, over a depth buffer that starts at `depth` and lets through what is nearer."""
        area, mask = vk.VkRect2D(extent=vk.VkExtent2D(SIZE, SIZE)), (1 << views) - 1 if views > 1 else 0
        formats = vk.VkPipelineRenderingCreateInfo(
            viewMask=mask,
            pColorAttachmentFormats=[_FORMATS["rgba32float"][0]],
            depthAttachmentFormat=_FORMATS["depth32float"][0],
        )
        info = vk.VkGraphicsPipelineCreateInfo(
            pNext=formats,
            pStages=list(stages.values()),
            layout=layout,
            pVertexInputState=vk.VkPipelineVertexInputStateCreateInfo(),
            pInputAssemblyState=vk.VkPipelineInputAssemblyStateCreateInfo(
                topology=vk.VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST
            ),
            pViewportState=vk.VkPipelineViewportStateCreateInfo(
                pViewports=[vk.VkViewport(0, 0, SIZE, SIZE, 0, 1)], pScissors=[area]
            ),
            pRasterizationState=vk.VkPipelineRasterizationStateCreateInfo(lineWidth=1),
            pMultisampleState=vk.VkPipelineMultisampleStateCreateInfo(rasterizationSamples=1),
            pDepthStencilState=vk.VkPipelineDepthStencilStateCreateInfo(
                depthTestEnable=True, depthCompareOp=vk.VK_COMPARE_OP_LESS
            ),
            pColorBlendState=vk.VkPipelineColorBlendStateCreateInfo(
                pAttachments=[vk.VkPipelineColorBlendAttachmentState(colorWriteMask=15)]
            ),
        )
        pipeline = vk.vkCreateGraphicsPipelines(self.device, None, 1, [info], None)[0]
        depths = struct.pack("f", depth) * (SIZE * SIZE * views)
        images = (
            self.image("target", "rgba32float", vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, layers=views),
            self.image("depth", "depth32float", vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, depths, views),
        )
        color, nearness = [vk.VkRenderingAttachmentInfo(imageView=each, imageLayout=_GENERAL) for each in images]
        self.barrier()
        rendering = vk.VkRenderingInfo(
            renderArea=area, layerCount=1, viewMask=mask, pColorAttachments=[color], pDepthAttachment=nearness
        )
        vk.vkCmdBeginRendering(self.commands, rendering)
        vk.vkCmdBindPipeline(self.commands, vk.VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline)
        if "mesh" in stages:
            self.call("vkCmdDrawMeshTasksEXT")(self.commands, 1, 1, 1)
        else:
            arguments = self.buffer(struct.pack("4I", 3, 1, 0, 0) * draws, vk.VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)
            vk.vkCmdDrawIndirect(self.commands, arguments, 0, draws, 16)
        vk.vkCmdEndRendering(self.commands)

    def finish(self):
        self.barrier()
        for copy in self.copies:
            copy()
        vk.vkEndCommandBuffer(self.commands)
        queue = vk.vkGetDeviceQueue(self.device, 0, 0)
        vk.vkQueueSubmit(queue, 1, [vk.VkSubmitInfo(pCommandBuffers=[self.commands])], None)
        vk.vkQueueWaitIdle(queue)
        return {name: read() for name, read in self.readers.items()}


def run(spirv, reflection, resources, views=1, draws=1, depth=1.0):
    """One workgroup of the compute stage, or else a draw with all stages. Gives each buffer's and image's bytes."""
    host = _Host(reflection["vulkan_features"])
    module = host.create("ShaderModule", codeSize=len(spirv), pCode=spirv)
    stages = {
        each["stage"]: vk.VkPipelineShaderStageCreateInfo(
            stage=_STAGES[each["stage"]], module=module, pName=each["name"]
        )
        for each in reflection["entry_points"]
    }
    bindings = [each for each in reflection["bindings"] if each["visibility"]]
    if "compute" in stages:
        host.dispatch(stages["compute"], host.bind(bindings, resources, vk.VK_PIPELINE_BIND_POINT_COMPUTE))
    else:
        host.draw(stages, host.bind(bindings, resources, vk.VK_PIPELINE_BIND_POINT_GRAPHICS), views, draws, depth)
    return host.finish()
