function init(self)
  ui.label { text = assets.data("res/greeting.txt"), rect = { 40, 40, 720, 40 } }
end
