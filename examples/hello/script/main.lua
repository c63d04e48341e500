-- A picture, a label, and a button that counts how often it was pressed.

function init(self)
  self.state.count = 0
  self.ui.sun = ui.image { src = "res/sun.png", rect = { 320, 60, 160, 160 } }
  self.ui.greeting = ui.label { text = "Hello!", rect = { 320, 250, 240, 40 } }
  self.ui.wave = ui.button { text = "Wave", input = "wave", rect = { 320, 320, 160, 64 } }
end

function on_input(self, action_id, action)
  if action_id == "wave" and action.event == "clicked" then
    self.state.count = self.state.count + 1
    ui.patch(self.ui.greeting, { text = ("Hello! Waves: %d"):format(self.state.count) })
  end
end
