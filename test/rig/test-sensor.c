// SPDX-License-Identifier: MIT
/* A kernel module for the camera-vm guest: a media device with a sensor and a scaler as sub-devices, and a link
 * between them that can be switched. Debian's kernel has no test driver with either. It gives no pictures. */
#include <linux/module.h>
#include <linux/platform_device.h>
#include <media/v4l2-ctrls.h>
#include <media/v4l2-device.h>
#include <media/v4l2-event.h>
#include <media/v4l2-subdev.h>

enum { MAX_WIDTH = 3280, MAX_HEIGHT = 2464 };

static struct block {
  struct v4l2_subdev subdev;
  struct media_pad pads[2];
  struct v4l2_mbus_framefmt formats[2];
} sensor = {.pads = {{.flags = MEDIA_PAD_FL_SOURCE}}},
  scaler = {.pads = {{.flags = MEDIA_PAD_FL_SINK}, {.flags = MEDIA_PAD_FL_SOURCE}}};

static struct platform_device *board;
static struct media_device media = {.model = "Test sensor board", .driver_name = "test-sensor"};
static struct v4l2_device video = {.name = "test-sensor", .mdev = &media};
static struct v4l2_ctrl_handler controls;
static const s64 link_frequencies[] = {456000000};

static struct v4l2_mbus_framefmt *format_of(struct v4l2_subdev *subdev, u32 pad) {
  return &container_of(subdev, struct block, subdev)->formats[pad];
}

static int get_format(struct v4l2_subdev *subdev, struct v4l2_subdev_state *state, struct v4l2_subdev_format *request) {
  request->format = *format_of(subdev, request->pad);
  return 0;
}

static int set_format(struct v4l2_subdev *subdev, struct v4l2_subdev_state *state, struct v4l2_subdev_format *request) {
  request->format.width = clamp_t(u32, request->format.width, 32, MAX_WIDTH) & ~1;
  request->format.height = clamp_t(u32, request->format.height, 32, MAX_HEIGHT) & ~1;
  if (request->which == V4L2_SUBDEV_FORMAT_ACTIVE) *format_of(subdev, request->pad) = request->format;
  return 0;
}

static const struct v4l2_subdev_core_ops core_ops = {.subscribe_event = v4l2_ctrl_subdev_subscribe_event,
                                                     .unsubscribe_event = v4l2_event_subdev_unsubscribe};
static const struct v4l2_subdev_pad_ops pad_ops = {.get_fmt = get_format, .set_fmt = set_format};
static const struct v4l2_subdev_ops ops = {.core = &core_ops, .pad = &pad_ops};

static int add(struct block *block, const char *name, u32 function, u16 pads, struct v4l2_ctrl_handler *handler) {
  block->formats[0] = block->formats[1] =
      (struct v4l2_mbus_framefmt){MAX_WIDTH, MAX_HEIGHT, MEDIA_BUS_FMT_SRGGB10_1X10, V4L2_FIELD_NONE};
  v4l2_subdev_init(&block->subdev, &ops);
  strscpy(block->subdev.name, name, sizeof block->subdev.name);
  block->subdev.owner = THIS_MODULE;
  block->subdev.flags = V4L2_SUBDEV_FL_HAS_DEVNODE | V4L2_SUBDEV_FL_HAS_EVENTS;
  block->subdev.entity.function = function;
  block->subdev.ctrl_handler = handler;
  return media_entity_pads_init(&block->subdev.entity, pads, block->pads)
             ?: v4l2_device_register_subdev(&video, &block->subdev);
}

/* The core asks a device's driver for its module, so the board needs one, though it does nothing. */
static struct platform_driver driver = {.driver = {.name = "test-sensor"}};

static void unplug(void) {
  media_device_unregister(&media);
  v4l2_device_unregister(&video);
  media_device_cleanup(&media);
  v4l2_ctrl_handler_free(&controls);
  platform_device_unregister(board);
  platform_driver_unregister(&driver);
}

static int plug(void) {
  int error = platform_driver_register(&driver);
  if (error) return error;
  board = platform_device_register_simple("test-sensor", PLATFORM_DEVID_NONE, NULL, 0);
  if (IS_ERR(board)) return platform_driver_unregister(&driver), PTR_ERR(board);
  media.dev = &board->dev;
  media_device_init(&media);
  v4l2_ctrl_handler_init(&controls, 2);
  v4l2_ctrl_new_std(&controls, NULL, V4L2_CID_ANALOGUE_GAIN, 0, 232, 1, 0);
  v4l2_ctrl_new_int_menu(&controls, NULL, V4L2_CID_LINK_FREQ, 0, 0, link_frequencies);
  error = controls.error ?: v4l2_device_register(&board->dev, &video)
      ?: add(&sensor, "sensor", MEDIA_ENT_F_CAM_SENSOR, 1, &controls)
      ?: add(&scaler, "scaler", MEDIA_ENT_F_PROC_VIDEO_SCALER, 2, NULL)
      ?: media_create_pad_link(&sensor.subdev.entity, 0, &scaler.subdev.entity, 0, 0)
      ?: v4l2_device_register_subdev_nodes(&video) ?: media_device_register(&media);
  if (error) unplug();
  return error;
}

module_init(plug);
module_exit(unplug);
MODULE_DESCRIPTION("A media graph for vconsole's tests");
MODULE_LICENSE("Dual MIT/GPL");
